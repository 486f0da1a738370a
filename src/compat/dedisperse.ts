import type { Writable } from 'node:stream';
import { type Schedule, sweepSamples } from '../algorithms/schedule.js';
import { collector } from '../backends/collect-sink.js';
import { createCleaner } from '../clean/cleaner.js';
import { DedispError } from '../errors.js';
import { encodeHeader } from '../formats/sigproc-header.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { largest } from '../numbers.js';
import type { Output } from '../output/output.js';
import { timHeader } from '../output/series-headers.js';
import type { Config } from '../run/config.js';
import type { Control } from '../run/options.js';
import { runPipeline } from '../run/pipeline.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import { ascendingChannels } from '../spectra.js';
import { type ByteWriter, byteWriter } from './byte-writer.js';
import { bandStage, type Channels, splitIntoBands } from './channel-rows.js';
import { dropInConfig } from './drop-in.js';
import { type SigprocBits, SigprocSamples } from './sigproc-samples.js';

export interface DedisperseCall {
  readonly dm: number;
  readonly bands: number;
  readonly bits: SigprocBits;
  /** By default each band's times refer to its own highest channel. */
  readonly referenceMhz?: number;
  /** Counted from 1 in file order. */
  readonly ignoredChannels?: readonly number[];
  /** The file that lists them, which the output must not replace. */
  readonly ignoreFile?: string;
  readonly baseline: boolean;
  readonly subzero: boolean;
  readonly header: boolean;
  readonly signed?: boolean;
  readonly threads?: number;
}

/** SIGPROC takes a median over this many samples for each channel of the input. */
const BASELINE_SAMPLES_PER_CHANNEL = 32;

/** SIGPROC's `dedisperse`. */
export async function sigprocDedisperse(
  files: readonly string[],
  call: DedisperseCall,
  target: string | Writable,
  control: Control,
): Promise<void> {
  const config = dropInConfig(call.threads, control);
  const options = { signed: call.signed, ifFlag: 'dedisp run --pol', rescale: false, signal: config.signal };
  const writer = byteWriter(target);
  await runPipeline(
    {
      open: () => openObservation(files, options, config.log),
      close: (observation) => observation.close(),
      plan: (observation) => planCall(observation, call, config),
      outputs: (plan) => [timOutput(plan, call, writer)],
      destination: () =>
        writer.destination && { ...writer.destination, spared: call.ignoreFile ? [call.ignoreFile] : [] },
    },
    config,
  );
}

interface SigprocPlan extends RunPlan, SigprocSchedule {
  readonly sweep: number;
}

async function planCall(
  observation: Observation,
  call: DedisperseCall,
  { threads, dmConstant, log }: Config,
): Promise<SigprocPlan> {
  const { frequenciesMhz, tsampSeconds, spectra = Infinity } = observation;
  const ignoreChannels = call.ignoredChannels && channelsFromOne(call.ignoredChannels, observation);
  const cleaner = await createCleaner(
    observation,
    { ignoreChannels, zeroDm: call.subzero ? 'plain' : undefined },
    log,
  );
  const channels = { frequenciesMhz, layout: cleaner.layout, ignored: new Set(cleaner.ignoredChannels) };
  const { schedule, bandOfRow, leadSamples } = sigprocSchedule(channels, call, tsampSeconds);
  const sweep = largest(sweepSamples(schedule));
  if (sweep >= spectra) throw tooShort(observation, call, sweep);
  if (leadSamples > 0) {
    log.warn(
      `-f ${call.referenceMhz} is below the top of the band, so the series and its tstart begin ${leadSamples} samples later`,
    );
  }
  return {
    observation,
    cleaner,
    passes: [{ downsample: 1, schedule, trials: Int32Array.from(bandOfRow) }],
    // Its rows are sub-bands, not trials.
    trials: [],
    planDms: [call.dm],
    baseName: '',
    ...{ schedule, bandOfRow, leadSamples, sweep, dmConstant, threads, log },
  };
}

function tooShort({ files }: Observation, { dm }: DedisperseCall, sweep: number): DedispError {
  return new DedispError(
    `${files[0]}: the data are shorter than the sweep of ${sweep} samples at DM ${dm}; lower the DM`,
  );
}

function timOutput(plan: SigprocPlan, call: DedisperseCall, writer: ByteWriter): Output {
  const { observation, bandOfRow, leadSamples, sweep, log } = plan;
  const { frequenciesMhz, tsampSeconds, spectra = Infinity } = observation;
  const timing = {
    dm: call.dm,
    epochMjd: observation.startMjd + (leadSamples * tsampSeconds) / SECONDS_PER_DAY,
    barycentred: observation.metadata.barycentric === true,
    sampleSeconds: tsampSeconds,
  };
  const header = call.header
    ? encodeHeader(timHeader(observation, timing, call.bits, call.bands))
    : new Uint8Array();
  const blockSamples = BASELINE_SAMPLES_PER_CHANNEL * frequenciesMhz.length;
  const samples = new SigprocSamples({ ...call, bandOfRow, blockSamples });

  return {
    names: writer.names,
    close: writer.close,
    diskBytes:
      header.length + (Number.isFinite(spectra) ? ((spectra - sweep) * call.bands * call.bits) / 8 : 0),
    memoryBytes: samples.memoryBytes(sweep),
    async start(staging) {
      writer.open?.(staging);
      await writer.write(header);
      return collector(async (blocks) => {
        for (const bytes of samples.add(blocks)) await writer.write(bytes);
      });
    },
    async finish() {
      await writer.write(samples.end());
      if (samples.written === 0) throw tooShort(observation, call, sweep);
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

const SIGPROC_DM_CONSTANT = 4148.741601;

export interface SigprocSchedule {
  readonly schedule: Schedule;
  /** [row] counted from the highest frequency. */
  readonly bandOfRow: readonly number[];
  /** Samples missing at the start, because channels above the reference frequency would be needed before the file. */
  readonly leadSamples: number;
}

/** The sums of SIGPROC's `dedisperse`: from the highest channel down, with delays truncated to whole samples. */
function sigprocSchedule(channels: Channels, call: DedisperseCall, tsampSeconds: number): SigprocSchedule {
  const { frequenciesMhz } = channels;
  const bands = splitIntoBands(ascendingChannels(frequenciesMhz).reverse(), call.bands, '-b');
  const delayOf = (channel: number, band: number): number => {
    const mhz = frequenciesMhz[channel];
    const referenceMhz = call.referenceMhz ?? frequenciesMhz[bands[band][0]];
    const seconds = SIGPROC_DM_CONSTANT * (1 / mhz / mhz - 1 / referenceMhz / referenceMhz) * call.dm;
    return Math.trunc(seconds / tsampSeconds);
  };
  const leadSamples = Math.max(0, -delayOf(bands[0][0], 0));
  const { stage, bandOfRow } = bandStage(
    channels,
    bands,
    (channel, band) => leadSamples + delayOf(channel, band),
  );
  return { schedule: { stages: [stage] }, bandOfRow, leadSamples };
}
