import { sweepSamples } from '../algorithms/schedule.js';
import { collector } from '../backends/collect-sink.js';
import { createCleaner } from '../clean/cleaner.js';
import { DedispError } from '../errors.js';
import { encodeHeader } from '../formats/sigproc-header.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { type Log, silentLog } from '../log.js';
import { largest } from '../numbers.js';
import { timHeader } from '../output/series-headers.js';
import type { Control } from '../pipeline/options.js';
import { type ByteOutput, type ByteSeries, writeByteSeries } from './byte-output.js';
import { type Engine, withEngine } from './engine.js';
import { type SigprocBits, SigprocSamples } from './sigproc-samples.js';
import { sigprocSchedule } from './sigproc-schedule.js';

export interface DedisperseCall {
  readonly dm: number;
  readonly bands: number;
  readonly bits: SigprocBits;
  readonly referenceMhz?: number;
  /** Counted from 1 in file order. */
  readonly ignoredChannels?: readonly number[];
  readonly baseline: boolean;
  readonly subzero: boolean;
  readonly header: boolean;
  readonly signed?: boolean;
  readonly threads?: number;
}

/** SIGPROC takes a median over this many samples for each channel of the input. */
const BASELINE_SAMPLES_PER_CHANNEL = 32;

/** SIGPROC's `dedisperse`. */
export function sigprocDedisperse(
  files: readonly string[],
  call: DedisperseCall,
  output: ByteOutput,
  control: Control,
): Promise<void> {
  const { log = silentLog, signal } = control;
  return withEngine(call.threads, async (engine) => {
    const options = { signed: call.signed, ifFlag: 'dedisp run --pol', rescale: false, signal };
    const observation = await openObservation(files, options, log);
    try {
      await writeByteSeries(await seriesOf(observation, call, engine, log), output, control);
    } finally {
      await observation.close();
    }
  });
}

async function seriesOf(
  observation: Observation,
  call: DedisperseCall,
  engine: Engine,
  log: Log,
): Promise<ByteSeries> {
  const { frequenciesMhz, tsampSeconds, spectra = Infinity } = observation;
  const ignoreChannels = call.ignoredChannels && channelsFromOne(call.ignoredChannels, observation);
  const cleaner = await createCleaner(
    observation,
    { ignoreChannels, zeroDm: call.subzero ? 'plain' : undefined },
    log,
  );
  const channels = { frequenciesMhz, layout: cleaner.layout, ignored: new Set(cleaner.ignoredChannels) };
  const { schedule, bandOfRow, leadSamples } = sigprocSchedule(channels, { ...call, tsampSeconds });
  const sweep = largest(sweepSamples(schedule));
  const tooShort = (): DedispError =>
    new DedispError(
      `${observation.files[0]}: the data are shorter than the sweep of ${sweep} samples at DM ${call.dm}; lower the DM`,
    );
  if (sweep >= spectra) throw tooShort();
  if (leadSamples > 0) {
    log.warn(
      `-f ${call.referenceMhz} is below the top of the band, so the series and its tstart begin ${leadSamples} samples later`,
    );
  }
  const timing = {
    dm: call.dm,
    epochMjd: observation.startMjd + (leadSamples * tsampSeconds) / SECONDS_PER_DAY,
    barycentred: observation.header.barycentric === 1,
    sampleSeconds: tsampSeconds,
  };
  const header = call.header
    ? encodeHeader(timHeader(observation, timing, call.bits, call.bands))
    : new Uint8Array();
  const blockSamples = BASELINE_SAMPLES_PER_CHANNEL * frequenciesMhz.length;
  const samples = new SigprocSamples({ ...call, bandOfRow, blockSamples });

  return {
    work: {
      ...engine,
      observation,
      cleaner,
      passes: [{ downsample: 1, schedule, trials: Int32Array.from(bandOfRow) }],
    },
    diskBytes:
      header.length + (Number.isFinite(spectra) ? ((spectra - sweep) * call.bands * call.bits) / 8 : 0),
    memoryBytes: samples.memoryBytes(sweep),
    async start(write) {
      await write(header);
      return collector(async (blocks) => {
        for (const bytes of samples.add(blocks)) await write(bytes);
      });
    },
    async finish(write) {
      await write(samples.end());
      if (samples.written === 0) throw tooShort();
      if (samples.wrapped > 0)
        log.warn(
          `${samples.wrapped} samples do not fit in -B ${call.bits} and have wrapped round; use -B 32`,
        );
    },
  };
}

function channelsFromOne(numbers: readonly number[], { files, layout }: Observation): number[] {
  const stray = numbers.find((number) => number < 1 || number > layout.channels);
  if (stray === undefined) return numbers.map((number) => number - 1);
  throw new DedispError(`-i: ${files[0]} has channels 1 to ${layout.channels}, and no ${stray}`);
}
