// Injects bursts into skies with and without RFI, and prints how many `dedisp search` finds with its defaults and how
// many false candidates it calls astrophysical, beside TransientX if that is on PATH.
// Usage: npm run bench:injections [-- --seeds 1,2,3] [--keep FOLDER] [SKY…]. A kept folder holds the files, and spares
// later runs the simulation and TransientX.
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { RANDOM_RFI_KINDS } from '../../dist/simulate/random-rfi.js';
import { DEFAULT_START_MJD } from '../../dist/simulate/simulation.js';
import { simulatedFile } from '../../dist/simulate/source.js';
import { burstsFor, score } from './bursts.js';
import { dedispJson, isOnPath, printHeading, printRow, RAM_DISK } from './timing.js';
import { transientxCandidates } from './transientx.js';

const BURSTS = { count: 50, spacingSeconds: 2, snr: 12 };
const L_BAND = {
  channels: 256,
  fch1Mhz: 1519.375,
  foffMhz: -1.25,
  tsampSeconds: 0.0005,
  bits: 8,
  highDm: 1000,
};
const LOW_BAND = {
  channels: 512,
  fch1Mhz: 800,
  foffMhz: -0.78125,
  tsampSeconds: 0.001,
  bits: 8,
  highDm: 100,
};
const RFI = { randomRfi: RANDOM_RFI_KINDS };
const SKIES = {
  clean: L_BAND,
  rfi: { ...L_BAND, ...RFI },
  bright: { ...L_BAND, ...RFI, snr: 300 },
  '2-bit-clean': { ...L_BAND, bits: 2 },
  '2-bit-rfi': { ...L_BAND, ...RFI, bits: 2 },
  'low-clean': LOW_BAND,
  'low-rfi': { ...LOW_BAND, ...RFI },
};

/** [program] its score on one seed of a sky. */
async function trial(name, seed, folder, isKept) {
  const sky = { ...BURSTS, ...SKIES[name], seed };
  const spectra = Math.round(((sky.count + 1) * sky.spacingSeconds) / sky.tsampSeconds);
  const simulation = { ...sky, spectra, bursts: burstsFor(sky, sky) };
  const digest = createHash('sha256').update(JSON.stringify(simulation)).digest('hex').slice(0, 6);
  const base = join(folder, `${name}-${seed}-${digest}`);
  const [file, peerList, dms] = [`${base}.fil`, `${base}.transientx.json`, `0:${sky.highDm}`];
  if (!existsSync(file)) {
    await writeFile(`${base}.partial`, simulatedFile(simulation));
    renameSync(`${base}.partial`, file);
  }
  const { candidates } = dedispJson(['search', file, '--dm', dms, '--no-report', '-o', folder, '--force']);
  const lists = [candidates.filter(({ verdict }) => verdict === 'astrophysical')];
  if (!existsSync(peerList) && isOnPath('transientx_fil')) {
    rmSync(base, { recursive: true, force: true });
    writeFileSync(peerList, JSON.stringify(transientxCandidates(file, dms, base, DEFAULT_START_MJD)));
  }
  if (existsSync(peerList)) lists.push(JSON.parse(readFileSync(peerList, 'utf8')));
  if (!isKept) rmSync(file);
  return lists.map((list) => score(sky, simulation.bursts, list));
}

function cellsOf(scores, snr) {
  if (scores.includes(undefined)) return ['not on PATH', '', '', ''];
  const matches = scores.flatMap((each) => each.matches);
  const count = (key) => scores.flatMap((each) => each[key]).length;
  const found = matches.filter(Boolean);
  const percent = (100 * found.reduce((sum, match) => sum + match.snr, 0)) / (snr * matches.length);
  return [found.length, `${percent.toFixed(0)} %`, count('others'), count('repeats')];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seeds: { type: 'string', default: '1' }, keep: { type: 'string' } },
});
const names = positionals.length > 0 ? positionals : Object.keys(SKIES);
const unknown = names.find((name) => !(name in SKIES));
if (unknown) throw new Error(`there is no sky "${unknown}"; choose from ${Object.keys(SKIES).join(', ')}`);
const seeds = values.seeds.split(',').map(Number);
const folder = values.keep ? resolve(values.keep) : mkdtempSync(join(RAM_DISK, 'dedisp-injections-'));
mkdirSync(folder, { recursive: true });
try {
  const found = `Found of ${BURSTS.count * seeds.length}`;
  printHeading('Sky', found, 'S/N', 'False', 'Repeats', 'TransientX: found', 'S/N', 'False', 'Repeats');
  for (const name of names) {
    const trials = [];
    for (const seed of seeds) trials.push(await trial(name, seed, folder, Boolean(values.keep)));
    const snr = SKIES[name].snr ?? BURSTS.snr;
    printRow(
      `\`${name}\``,
      ...[0, 1].flatMap((program) =>
        cellsOf(
          trials.map((scores) => scores[program]),
          snr,
        ),
      ),
    );
  }
} finally {
  if (!values.keep) rmSync(folder, { recursive: true });
}
