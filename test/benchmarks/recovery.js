// Injects bursts into simulated HTRU data, searches as `dedisp search --dm 0:1000` does, and prints the table of
// docs/search.md. Arguments are bit depths; the default is 2 and 8.
import { candidates, open } from '../../dist/index.js';
import { HTRU } from '../../dist/simulate/simulation.js';
import { simulatedFile } from '../../dist/simulate/source.js';

const DMS = [30, 100, 300, 900];
const WIDTHS_MS = [0.25, 1, 4, 16, 64];
const SNRS = [10, 20, 40];
/** Each gives every cell another three bursts. */
const SEEDS_PER_DEPTH = 2;
const SPACING_SECONDS = 2.5;
const SWEEP_SECONDS_PER_DM = 0.00131;

/** Neighbours differ in width, and neither times nor DMs fall on a grid of the search. */
const bursts = SNRS.flatMap((snr) =>
  DMS.flatMap((dm) => WIDTHS_MS.map((widthMs) => ({ snr, dm, widthMs }))),
).map(({ snr, dm, widthMs }, at) => ({
  snr,
  widthMs,
  roughDm: dm,
  dm: dm + ((at * Math.SQRT2) % 3),
  widthSeconds: widthMs / 1000,
  timeSeconds: SPACING_SECONDS * (at + 0.5) + ((at * Math.PI) % 0.3),
}));

async function search(bits, seed) {
  const spectra = Math.round((SPACING_SECONDS * (bursts.length + 1)) / HTRU.tsampSeconds);
  const observation = await open(simulatedFile({ ...HTRU, bits, spectra, seed, bursts }));
  const found = [];
  for await (const candidate of candidates(observation, { dm: '0:1000' })) found.push(candidate);
  return found;
}

/** A wrong DM moves the centre by half the extra sweep, so the time is compared in the middle of the sweep. */
function offsetInWidths(candidate, burst) {
  const seconds =
    candidate.timeSeconds - burst.timeSeconds + ((candidate.dm - burst.dm) * SWEEP_SECONDS_PER_DM) / 2;
  return seconds / candidate.widthSeconds;
}

const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const percent = (results) => (100 * mean(results.map(({ share }) => share))).toFixed(0);
const row = (cells) => console.log(`| ${cells.join(' | ')} |`);

for (const bits of process.argv.length > 2 ? process.argv.slice(2).map(Number) : [2, 8]) {
  const found = [];
  const results = [];
  for (let round = 0; round < SEEDS_PER_DEPTH; round++) {
    const own = await search(bits, bits + 100 * round);
    found.push(...own);
    for (const burst of bursts) {
      const match = own.find((candidate) => Math.abs(offsetInWidths(candidate, burst)) < 1);
      results.push({ ...burst, match, share: (match?.snr ?? 0) / burst.snr });
    }
  }
  const where = (wanted) =>
    results.filter((result) => Object.keys(wanted).every((key) => result[key] === wanted[key]));
  row([`${bits} bits`, ...WIDTHS_MS.map((widthMs) => `${widthMs} ms`), 'All']);
  row(Array(WIDTHS_MS.length + 2).fill('---'));
  const groups = [
    ...DMS.map((dm) => [`DM ${dm}`, { roughDm: dm }]),
    ...SNRS.map((snr) => [`S/N ${snr}`, { snr }]),
  ];
  for (const [name, group] of [...groups, ['All', {}]]) {
    row([name, ...WIDTHS_MS.map((widthMs) => percent(where({ ...group, widthMs }))), percent(where(group))]);
  }
  const matched = results.filter(({ match }) => match);
  const offsets = matched.map((result) => offsetInWidths(result.match, result));
  const labelled = matched.filter(({ match }) => match.verdict !== 'astrophysical');
  console.log(
    `\nFound ${matched.length} of ${results.length}, and ${found.length - matched.length} others. ` +
      `Time offset in widths: mean ${mean(offsets).toFixed(2)}, largest ${Math.max(...offsets.map(Math.abs)).toFixed(2)}. ` +
      `Labelled as interference: ${labelled.map(({ roughDm, widthMs }) => `DM ${roughDm} at ${widthMs} ms`).join(', ')}.\n`,
  );
  if (matched.length < results.length || mean(results.map(({ share }) => share)) < 0.9) process.exitCode = 1;
}
