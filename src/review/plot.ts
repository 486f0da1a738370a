import { writeFile } from 'node:fs/promises';
import { basename, join } from 'node:path';
import type { CleanOptions } from '../clean/options.js';
import { DedispError } from '../errors.js';
import { fixed } from '../formats/printf.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import type { InputOptions } from '../input/options.js';
import { isStream } from '../input/stream-bytes.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { Log } from '../log.js';
import { counted, significant } from '../numbers.js';
import { claimOutputs } from '../output/folder.js';
import { writeFailure } from '../output/series-file.js';
import { sweepSecondsPerDm } from '../plan/dispersion.js';
import { cutOut, type PulseSite } from '../report/cutout.js';
import { observationFacts, type Pulse, pageHtml, pulseColumns } from '../report/html.js';
import type { CandidatePlot, PageData } from '../report/page/data.js';
import { imagesOf, MOST_CHANNELS } from '../report/plots.js';
import { baseNameOf } from '../run-plan/run-plan.js';
import { WorkerPool } from '../workers/pool.js';
import { cleanedView } from './cleaned-view.js';
import type { ListedCandidate } from './list-reader.js';
import { LEAST_LOCATED_SNR, locatePulse } from './locate.js';

/** A candidate to draw. Without a width, its width and exact time are looked for. */
export type Target = Omit<ListedCandidate, 'row' | 'cells'>;

/** The candidates of one observation. */
export interface PlotGroup {
  readonly files: readonly string[];
  readonly targets: readonly Target[];
}

export interface PlotOptions extends InputOptions, CleanOptions {
  readonly dmConstant: number;
  readonly folder: string;
  /** What the PNGs' names start with. The default is each input's name. */
  readonly name?: string;
  /** The page's name, less its extension. The default is that of the first PNG. */
  readonly pageName?: string;
  /** Whether the PNGs show the raw data. The page has both. */
  readonly raw: boolean;
  readonly force: boolean;
  readonly threads: number;
  readonly log: Log;
}

/** Writes a PNG for each target and one page of them all. Returns their paths, the page last. */
export async function plotCandidates(groups: readonly PlotGroup[], options: PlotOptions): Promise<string[]> {
  const { folder, raw, force, log, signal } = options;
  const stems = stemsOf(groups, options);
  const pageStem = options.pageName === undefined ? stems[0] : options.pageName + (raw ? '_raw' : '');
  const names = [...stems.map((stem) => `${stem}.png`), `${pageStem}.html`];
  const inputs = groups.flatMap(({ files }) => files);
  const { candidatePng } = await import('../report/png.js');
  const claim = await claimOutputs({
    folder,
    names,
    baseName: pageStem,
    force,
    inputs,
    diskBytes: 0,
    log,
    signal,
  });
  const pool = new WorkerPool(options.threads);
  const save = (name: string, contents: string | Uint8Array) =>
    writeFile(claim.pathOf(name), contents).catch((error) =>
      Promise.reject(writeFailure(claim.finalPathOf(name), error)),
    );
  try {
    const pulses: Pulse[] = [];
    const plots: CandidatePlot[] = [];
    let facts: PageData['facts'] = [];
    for (const group of groups) {
      for await (const { observation, pulse, ...images } of drawGroup(group, options, pool)) {
        const plot = { ...images, rank: plots.length };
        const title = `${basename(group.files[0])} (${raw ? 'raw' : 'cleaned'})`;
        await save(
          names[plot.rank],
          await candidatePng(title, pulseColumns([pulse]), raw ? { ...plot, ...plot.raw } : plot),
        );
        pulses.push(pulse);
        plots.push(plot);
        if (groups.length === 1)
          facts = observationFacts(observation, (observation.spectra ?? 0) * observation.tsampSeconds);
        signal?.throwIfAborted();
      }
    }
    const file = groups.flatMap(({ files, targets }) => targets.map(() => basename(files[0])));
    const page = {
      ...{
        name: options.name ?? options.pageName ?? baseNameOf(inputs[0]),
        title: 'pictures',
        files: inputs,
        facts,
      },
      summary: `Pictures of ${counted(plots.length, 'candidate')}`,
      candidates: { ...pulseColumns(pulses), file: groups.length > 1 ? file : undefined },
      ...{ sources: [], plots, opensRaw: raw },
    };
    await save(names[plots.length], pageHtml(page));
    await claim.commit();
    return names.map((name) => join(folder, name));
  } finally {
    await pool.close();
    await claim.release();
  }
}

function stemsOf(groups: readonly PlotGroup[], { name, raw }: PlotOptions): string[] {
  const uses = new Map<string, number>();
  return groups.flatMap(({ files, targets }) =>
    targets.map(({ dm, timeSeconds }) => {
      const stem = `${name ?? baseNameOf(files[0])}_DM${fixed(dm, 2)}_T${timeSeconds.toFixed(4)}${raw ? '_raw' : ''}`;
      const use = (uses.get(stem) ?? 0) + 1;
      uses.set(stem, use);
      return use > 1 ? `${stem}_${use}` : stem;
    }),
  );
}

async function* drawGroup({ files, targets }: PlotGroup, options: PlotOptions, pool: WorkerPool) {
  const { dmConstant, log } = options;
  if (files.some(isStream))
    throw new DedispError(`${files[0]}: a stream cannot be read again; name the file that holds its data`);
  const observation = await openObservation(files, { ...options, rescale: options.rescale ?? true }, log);
  try {
    if (observation.layout.channels > MOST_CHANNELS) {
      throw new DedispError(`${files[0]}: pictures are drawn for up to ${MOST_CHANNELS} channels`);
    }
    const raw = {
      observation,
      dmConstant,
      memory: pool.memory,
      channels: [...observation.frequenciesMhz.keys()],
    };
    const view = await cleanedView(observation, options, pool, log);
    const cleaned = { ...view, dmConstant, memory: pool.memory };
    for (const target of targets) {
      const given = siteOf(target, observation, dmConstant);
      const found =
        target.snr !== undefined && given.widthSamples ? undefined : await locatePulse(cleaned, given);
      if (found && !given.widthSamples && found.snr < LEAST_LOCATED_SNR) {
        log.warn(
          `nothing stands out at DM ${given.dm} near ${given.timeSeconds} s; the time is that in the highest channel`,
        );
      }
      const site = { ...given, snr: target.snr ?? 0, widthSamples: given.widthSamples ?? 1, ...found };
      const mjd = observation.startMjd + site.timeSeconds / SECONDS_PER_DAY;
      const pulse = {
        ...site,
        mjd,
        dmError: target.dmError,
        widthSeconds: site.widthSamples * observation.tsampSeconds,
      };
      yield {
        observation,
        pulse,
        ...imagesOf(await cutOut(cleaned, site)),
        raw: imagesOf(await cutOut(raw, site)),
      };
    }
  } finally {
    await observation.close();
  }
}

function siteOf(target: Target, observation: Observation, dmConstant: number): PulseSite {
  const { files, fileStarts, tsampSeconds, spectra = 0 } = observation;
  const { dm, file = '', lowMhz, highMhz, widthSeconds } = target;
  const start = fileStarts[files.findIndex((path) => basename(path) === basename(file))] ?? 0;
  const timeSeconds = start * tsampSeconds + target.timeSeconds;
  const seconds = spectra * tsampSeconds;
  if (
    timeSeconds > seconds ||
    timeSeconds + dm * sweepSecondsPerDm(observation.frequenciesMhz, dmConstant) < 0
  ) {
    const hint =
      timeSeconds > 40_000 && Math.abs(timeSeconds - observation.startMjd) < 1
        ? '; give seconds, not an MJD'
        : '';
    throw new DedispError(
      `${files[0]}: it lasts ${significant(seconds, 6)} s, so it holds nothing of a pulse at ${timeSeconds} s${hint}`,
    );
  }
  if (widthSeconds !== undefined && !(widthSeconds > 0 && widthSeconds < seconds / 4)) {
    throw new DedispError(
      `${files[0]}: it lasts ${significant(seconds, 6)} s, and cannot show a width of ${widthSeconds} s; write milliseconds as 4ms`,
    );
  }
  const widthSamples =
    widthSeconds === undefined ? target.widthSamples : Math.max(1, Math.round(widthSeconds / tsampSeconds));
  return { dm, timeSeconds, widthSamples, lowMhz, highMhz };
}
