import { rmSync } from 'node:fs';
import type { Sink } from '../backends/sink.js';
import type { Output } from '../output/output.js';
import { shardSuffix } from '../output/record.js';
import { paddingMemoryBytes } from '../run-plan/padding.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import type { Shard } from '../run-plan/trials.js';
import { scratchPath } from '../system/scratch.js';
import { alertBlockSpectra, alertDelaySeconds, peekedLevelsOf } from './alerts.js';
import { listNames } from './candidate-list.js';
import { FRAME_SAMPLES, type Level, LOOK_AHEAD_SAMPLES, levelsFor, widestOf } from './detect/boxcars.js';
import { type DetectorConfig, detectorMemoryBytes, detectorSink, openDetector } from './detect/cpu.js';
import { searchedSeries } from './detect/series.js';
import type { PeakMessage } from './detect/spill.js';
import { gridOf } from './detection.js';
import { STORE_ENDING } from './detections-file.js';
import { measuringMemoryBytes } from './measure/queue.js';
import { checkedDetectionOptions, type SearchOptions } from './options.js';
import { Search, type SearchSetup } from './search.js';
import { singlepulseName } from './singlepulse.js';

export type { SearchOptions } from './options.js';

export interface SearchOutput extends Output {
  /**
   * The most data that must follow a pulse, at the top of the band, before it is final. Cleaning and the back end's
   * blocks add their own.
   */
  readonly latencySeconds: number;
  /** The most data that must follow the sweep of a narrow burst, in all, before its alert. */
  readonly alertSeconds?: number;
}

/** Room for the detections that wait to be clustered. */
const CLUSTERING_BYTES = 32 * 2 ** 20;
/** Below this, noise alone fills the spans, and a block's peaks and their garbage take this much for each trial. */
const CROWDED_THRESHOLD = 4;
const CROWDED_BYTES_PER_TRIAL = 64 * 2 ** 10;

/** With `shard`, the lists get its suffix, and a further file holds what `mergeSearches` needs. */
export function searchOutput(context: ScheduledRunPlan, options: SearchOptions, shard?: Shard): SearchOutput {
  const setup = setupOf(context, options, shard);
  const { trials, baseName } = context;
  const series = searchedSeries(
    context,
    setup.detector.levels,
    options.formats?.includes('singlepulse') ?? false,
  );
  const paddingBytes = context.paddingSpectra
    ? paddingMemoryBytes(context.cleaner.layout, context.observation.tsampSeconds)
    : 0;
  const perTrial = options.formats?.includes('singlepulse') ? trials : [];
  const crowdedBytes =
    setup.detector.threshold < CROWDED_THRESHOLD ? series.length * CROWDED_BYTES_PER_TRIAL : 0;
  const spillFolder = scratchPath();
  let search: Search | undefined;
  let freeDetector: (() => void) | undefined;
  return {
    names: [
      ...perTrial.map((trial) => singlepulseName(baseName, trial)),
      ...listNames(setup.stem, options.formats),
      ...(setup.detectionsName ? [setup.detectionsName] : []),
    ],
    memoryBytes:
      detectorMemoryBytes(series) +
      CLUSTERING_BYTES +
      crowdedBytes +
      paddingBytes +
      measuringMemoryBytes(context),
    ...(context.hasAlerts && {
      blockSpectra: alertBlockSpectra(context),
      alertSeconds: alertDelaySeconds(context),
    }),
    latencySeconds: latencySamples(setup) * context.observation.tsampSeconds,
    async start(staging, pool): Promise<Sink<DetectorConfig, PeakMessage>> {
      const started = new Search(setup, staging, pool, spillFolder);
      search = started;
      const config = openDetector(series, setup.detector, pool);
      freeDetector = () => pool.memory.free(config.address);
      return {
        ...detectorSink({ ...config, spillFolder }),
        receive: (message) => started.receive(message),
        advance: (pass, samples) => started.advance(pass, samples),
      };
    },
    tap: (source) => search?.measuring.tap(source) ?? source,
    onInputEnd: (spectra) => search?.onInputEnd(spectra),
    async finish(spectra) {
      search?.finish(spectra);
    },
    async close() {
      await search?.close();
      rmSync(spillFolder, { recursive: true, force: true });
      freeDetector?.();
      freeDetector = undefined;
    },
  };
}

function setupOf(context: ScheduledRunPlan, options: SearchOptions, shard: Shard | undefined): SearchSetup {
  const { threshold, maxWidthSeconds } = checkedDetectionOptions(options);
  const levels: Level[][] = [];
  for (const { pass, downsample } of context.trials) {
    levels[pass] ??= levelsFor(maxWidthSeconds, downsample * context.observation.tsampSeconds);
  }
  const stem = context.baseName + shardSuffix(shard);
  return {
    context,
    options,
    detector: {
      threshold,
      levels,
      ...(context.hasAlerts && { peekedLevels: peekedLevelsOf(context, levels) }),
    },
    grid: gridOf(context, maxWidthSeconds),
    stem,
    detectionsName: shard && options.formats?.length ? stem + STORE_ENDING : undefined,
  };
}

/** A pulse waits for the end of the span after its own to be dedispersed, searched and sifted in every trial. */
function latencySamples({ context, detector, grid }: SearchSetup): number {
  const lag = context.trials.reduce((longest, { pass, downsample, sweepSamples }) => {
    const levels = detector.levels[pass];
    const frame = (FRAME_SAMPLES + LOOK_AHEAD_SAMPLES) * levels[levels.length - 1].scale;
    return Math.max(longest, downsample * (sweepSamples + frame + widestOf(levels) / 2));
  }, 0);
  // One that measuring could move past the end of its span waits for the next.
  return 2 * grid.spanSamples + grid.shiftSamples + lag;
}
