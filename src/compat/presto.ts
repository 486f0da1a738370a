import { UsageError } from '../errors.js';
import { fixed } from '../formats/printf.js';
import { type Log, silentLog } from '../log.js';
import { dmLabels } from '../plan/plan.js';
import type { Control } from '../run/options.js';
import { type PrestoCall, type PrestoProgram, runPresto } from './presto-call.js';
import type { PrepdataOptions, PrepsubbandOptions } from './presto-input.js';
import { seriesSums, subbandSums } from './presto-outputs.js';

/** PRESTO's `prepdata`. Returns the names of the files written. */
export function prepdata(
  files: readonly string[],
  options: PrepdataOptions,
  control: Control,
): Promise<readonly string[]> {
  const { dm } = options;
  const arrange = (call: PrestoCall) => {
    if (call.kind === 'sub-bands')
      throw new UsageError(`${files[0]} is a sub-band; \`dedisp prepsubband\` reads those`);
    const seriesDm = call.inf?.dm ?? dm;
    if (dm !== 0 && dm !== seriesDm)
      call.log.warn(`${files[0]} is dedispersed already, at DM ${seriesDm}; -dm has no effect`);
    return seriesSums(call, {
      dms: [seriesDm],
      labels: [String(seriesDm)],
      subbands: 1,
      subbandDm: seriesDm,
      scrunch: 'sum',
      suffixOf: () => '',
    });
  };
  return runPresto(files, options, { startDm: 0, clipDm: dm, trials: 1, arrange }, control);
}

/** PRESTO's `prepsubband`. Returns the names of the files written. */
export function prepsubband(
  files: readonly string[],
  options: PrepsubbandOptions,
  control: Control,
): Promise<readonly string[]> {
  if (options.sub) return runPresto(files, { ...options, bary: false }, subbandProgram(options), control);
  return runPresto(files, options, seriesProgram(options, control.log ?? silentLog), control);
}

function subbandProgram({ nsub, subdm = 0, dmprec }: PrepsubbandOptions): PrestoProgram {
  return {
    startDm: subdm,
    clipDm: 0,
    trials: 0,
    arrange: (call) => subbandSums(call, { subbands: nsub, subbandDm: subdm, label: fixed(subdm, dmprec) }),
  };
}

function seriesProgram(
  { lodm, dmstep, numdms, nsub, subdm, dmprec }: PrepsubbandOptions,
  log: Log,
): PrestoProgram {
  if (subdm !== undefined)
    log.warn('as in PRESTO, -subdm counts only with -sub; sub-bands are formed at the mean DM');
  const dms = Array.from({ length: numdms }, (_, trial) => lodm + trial * dmstep);
  const labels = dmLabels(dms, dmprec);
  if (labels[0] !== fixed(lodm, dmprec)) {
    log.warn(
      `with -dmprec ${dmprec} two trials would share a name, so the names have more decimals, as in DM${labels[0]}`,
    );
  }
  return {
    startDm: dms[numdms - 1],
    clipDm: 0,
    trials: numdms,
    arrange(call) {
      if (call.kind === 'time series')
        throw new UsageError(
          `${call.observation.files[0]} is a time series; \`dedisp prepdata\` reads those`,
        );
      return seriesSums(call, {
        dms,
        labels,
        subbands: call.kind === 'sub-bands' ? call.channels.layout.channels : nsub,
        subbandDm: dms.reduce((sum, dm) => sum + dm) / numdms,
        scrunch: 'mean',
        suffixOf: (trial) => `_DM${trial.label}`,
      });
    },
  };
}
