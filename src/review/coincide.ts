import { existsSync, readdirSync, statSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { basename, dirname, join, relative, resolve } from 'node:path';
import { DedispError } from '../errors.js';
import { parseDecimal } from '../formats/text-file.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { Log } from '../log.js';
import { counted, largest, smallest } from '../numbers.js';
import { claimOutputs } from '../output/folder.js';
import { baseNameOfRecord, isShardRecord } from '../output/record.js';
import { writeFailure } from '../output/series-file.js';
import { pageHtml, pulseColumns } from '../report/html.js';
import type { PageData, PageVerdict } from '../report/page/data.js';
import { baseNameOf } from '../run-plan/run-plan.js';
import { CSV_HEADING, csvText } from '../search/candidate-list.js';
import { MAX_KEPT } from '../sources/sample.js';
import { type BeamCandidate, type BeamEvent, findEvents } from './coincidence.js';
import { type ListedCandidate, readCandidateList } from './list-reader.js';
import { recordBeside } from './plot-list.js';

export interface CoincideOptions {
  /** The most beams in which a burst may appear. The default is 4, or one less than there are. */
  readonly maxBeams?: number;
  readonly folder: string;
  readonly name: string;
  readonly force: boolean;
  readonly log: Log;
  readonly signal?: AbortSignal;
}

export interface Coincidences {
  /** Their names. */
  readonly beams: readonly string[];
  readonly maxBeams: number;
  readonly events: readonly BeamEvent[];
  /** The table and the page. */
  readonly outputs: readonly string[];
}

const DEFAULT_MAX_BEAMS = 4;

interface Beam {
  readonly list: string;
  /** Of its list, or of its data where one list holds many beams. */
  readonly path: string;
  readonly rows: readonly ListedCandidate[];
}

/** `paths` are lists of candidates, or folders that searches wrote to. Writes `NAME.csv` and `NAME.html`. */
export async function coincide(paths: readonly string[], options: CoincideOptions): Promise<Coincidences> {
  const { folder, name, force, log, signal } = options;
  const lists = [...new Map(paths.flatMap(listsAt).map((list) => [resolve(list), list])).values()];
  const found = lists.flatMap((list) => beamsOf(list, lists.length === 1));
  if (found.length < 2)
    throw new DedispError(
      `${paths.join(', ')}: holds the results of ${counted(found.length, 'beam')}; give those of two or more`,
    );
  // One table does not show the beams that saw nothing.
  const beamCount = lists.length === 1 ? Infinity : found.length;
  const { maxBeams = Math.min(DEFAULT_MAX_BEAMS, beamCount - 1) } = options;
  if (maxBeams >= found.length)
    log.warn(`--max-beams is ${maxBeams}, and there are ${found.length} beams, so nothing is labelled`);
  const beams = namesOf(found.map(({ path }) => path));
  const result = { beams, maxBeams, events: findEvents(onOneClock(found, log), maxBeams) };
  const files = { [`${name}.csv`]: tableOf(result), [`${name}.html`]: pageHtml(pageOf(name, lists, result)) };
  const names = Object.keys(files);
  const claim = await claimOutputs({
    folder,
    names,
    baseName: name,
    force,
    inputs: lists,
    diskBytes: 0,
    log,
    signal,
  });
  try {
    for (const file of names) {
      await writeFile(claim.pathOf(file), files[file]).catch((error) =>
        Promise.reject(writeFailure(claim.finalPathOf(file), error)),
      );
    }
    await claim.commit();
  } finally {
    await claim.release();
  }
  return { ...result, outputs: names.map((file) => join(folder, file)) };
}

/** In a folder, and in those that a batch made in it, the finished searches are known by their records. */
function listsAt(path: string): string[] {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status) throw new DedispError(`${path}: no such file or folder`);
  // A pattern such as *.csv also matches the lists of sources.
  if (!status.isDirectory())
    return path.endsWith('.sources.csv') ? [] : [csvOf(path.replace(/\.(cand|dedisp\.json)$/, '.csv'))];
  const byName = new Intl.Collator('en', { numeric: true }).compare;
  const entriesOf = (folder: string) =>
    readdirSync(folder)
      .sort(byName)
      .map((name) => join(folder, name));
  const entries = entriesOf(path).flatMap((entry) =>
    statSync(entry, { throwIfNoEntry: false })?.isDirectory() ? entriesOf(entry) : entry,
  );
  const lists = entries.flatMap((entry) => {
    const base = isShardRecord(entry) ? undefined : baseNameOfRecord(entry);
    return base !== undefined && (existsSync(`${base}.csv`) || existsSync(`${base}.cand`))
      ? csvOf(`${base}.csv`)
      : [];
  });
  if (lists.length === 0)
    throw new DedispError(
      `${path}: no search has finished here; give the folder that holds its .csv and record`,
    );
  return lists;
}

function csvOf(path: string): string {
  if (existsSync(path)) return path;
  throw new DedispError(
    `${path}: no such file; beams are matched by the MJDs in it, so search with --format csv`,
  );
}

/** A search's own list is one beam, even of several files. Otherwise, as in a batch's table, each file is one. */
function beamsOf(list: string, isAlone: boolean): Beam[] {
  const rows = readCandidateList(list);
  const files = [...new Set(rows.map(({ file }) => file ?? ''))];
  // An earlier table of events, or a batch's beside the lists that it was made of, would count its rows again.
  if (
    !isAlone &&
    (rows[0]?.cells.beams !== undefined || (basename(list) === 'candidates.csv' && !recordBeside(list)))
  )
    return [];
  if (files.length < 2 || !isAlone || recordBeside(list)) return [{ list, path: list, rows }];
  return files.map((path) => ({ list, path, rows: rows.filter(({ file }) => file === path) }));
}

/** The files' names, or where those are alike, their paths from the first folder that differs. */
function namesOf(paths: readonly string[]): string[] {
  const names = paths.map(baseNameOf);
  if (new Set(names).size === names.length) return names;
  let common = resolve(paths[0]);
  while (!paths.every((path) => !relative(common, path).startsWith('..'))) common = dirname(common);
  return paths.map((path, at) => join(relative(common, dirname(path)), names[at]));
}

function onOneClock(beams: readonly Beam[], log: Log): BeamCandidate[] {
  const startsMjd = beams.map(({ rows }) =>
    smallest(rows.map(({ mjd = 0, timeSeconds }) => mjd - timeSeconds / SECONDS_PER_DAY)),
  );
  const firstMjd = smallest(startsMjd);
  const candidates = beams.map(({ list, rows }, beam) =>
    rows.map((row): BeamCandidate => {
      const { snr, mjd, widthSeconds, cells } = row;
      if (snr === undefined || mjd === undefined || !widthSeconds) {
        throw new DedispError(
          `${list}, row ${row.row}: expected snr, mjd and width_seconds, as a search writes them`,
        );
      }
      const isRfi = cells.verdict?.startsWith('rfi') ?? false;
      return { ...row, beam, snr, mjd, widthSeconds, isRfi, seconds: (mjd - firstMjd) * SECONDS_PER_DAY };
    }),
  );
  const early = startsMjd.indexOf(firstMjd);
  const endSeconds = largest(candidates[early].map(({ seconds }) => seconds));
  const late = startsMjd.findIndex(
    (mjd) => mjd < Infinity && (mjd - firstMjd) * SECONDS_PER_DAY > Math.max(1, endSeconds),
  );
  if (late >= 0)
    log.warn(
      `${beams[late].path} starts after the last candidate of ${beams[early].path}; were they observed together?`,
    );
  return candidates.flat();
}

type Result = Omit<Coincidences, 'outputs'>;

export function verdictOf({ seen: [best], isMultibeam }: BeamEvent): PageVerdict {
  if (isMultibeam) return 'rfi-multibeam';
  if (!best.isRfi) return 'astrophysical';
  return best.cells.verdict === 'rfi-narrowband' ? 'rfi-narrowband' : 'rfi-low-dm';
}

/** Each event is the row of its strongest candidate, so FETCH and `dedisp plot` read this table as they do a list. */
function tableOf({ events, beams }: Result): string {
  const own = ['beam_count', 'beams', 'beam_snrs'];
  const listed = new Set(events.flatMap(({ seen }) => Object.keys(seen[0].cells)));
  const columns = [
    ...new Set([...(listed.size > 0 ? listed : CSV_HEADING.trim().split(',')), 'verdict', ...own]),
  ];
  const rows = events.map((event) => {
    const { seen, isMultibeam } = event;
    const cells: ListedCandidate['cells'] = {
      ...seen[0].cells,
      verdict: verdictOf(event),
      ...(isMultibeam && { reason: 'many-beams' }),
      beam_count: `${seen.length}`,
      beams: seen.map(({ beam }) => beams[beam]).join(';'),
      beam_snrs: seen.map(({ snr }) => snr.toFixed(1)).join(';'),
    };
    return columns.map((name) => cells[name] ?? '');
  });
  const cellOf = (text: string): string => (parseDecimal(text) === undefined ? csvText(text) : text);
  return [columns, ...rows].map((row) => `${row.map(cellOf).join(',')}\n`).join('');
}

export function summaryOf({ events, beams, maxBeams }: Result): string {
  const multibeam = events.filter(({ isMultibeam }) => isMultibeam).length;
  const left = events.filter((event) => verdictOf(event) === 'astrophysical').length;
  return `${counted(events.length, 'event')} in ${beams.length} beams: ${left} astrophysical, ${multibeam} in more than ${counted(maxBeams, 'beam')}`;
}

/** The astrophysical ones first, each kind by S/N. */
export function bestFirst(events: readonly BeamEvent[]): BeamEvent[] {
  const rank = (event: BeamEvent): number => Number(verdictOf(event) !== 'astrophysical');
  return events.toSorted((a, b) => rank(a) - rank(b) || b.seen[0].snr - a.seen[0].snr);
}

function pageOf(name: string, lists: readonly string[], result: Result): Omit<PageData, 'version'> {
  const shown = bestFirst(result.events).slice(0, MAX_KEPT);
  const candidates = pulseColumns(shown.map(({ seen: [best] }) => ({ ...best, timeSeconds: best.seconds })));
  const verdictCounts: Partial<Record<PageVerdict, number>> = {};
  for (const verdict of result.events.map(verdictOf))
    verdictCounts[verdict] = (verdictCounts[verdict] ?? 0) + 1;
  const upTo = (values: readonly number[]) =>
    [Math.min(0, smallest(values)), Math.max(1, 1.05 * largest(values))] as const;
  const threshold = Math.floor(Math.min(7, smallest(candidates.snr)));
  return {
    ...{ name, title: 'coincidence of beams', files: lists, facts: [], sources: [], plots: [] },
    summary:
      summaryOf(result) + (shown.length < result.events.length ? `; the best ${shown.length} are shown` : ''),
    candidates: { ...candidates, verdict: shown.map(verdictOf) },
    overview: {
      threshold,
      timesSeconds: upTo(candidates.timeSeconds),
      dms: upTo(candidates.dm),
      verdictCounts,
    },
    beams: {
      names: result.beams,
      seen: shown.map(({ seen }) => seen.map(({ beam, snr }) => [beam, snr] as const)),
    },
  };
}
