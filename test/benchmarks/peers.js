// Times dedisp beside those of PRESTO, SIGPROC and TransientX that are on PATH, whole process against whole process.
// Usage: npm run bench:peers [-- JOB…], with the names of JOBS below. DEDISP_BASELINE may name the bin/dedisp.js of
// another version, which is the peer of the job `exact`.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
import { RANDOM_RFI_KINDS } from '../../dist/simulate/random-rfi.js';
import { simulatedFile } from '../../dist/simulate/source.js';
import { burstsFor } from './bursts.js';
import {
  DEDISP,
  dedispJson,
  isOnPath,
  machine,
  medianOf,
  printHeading,
  printRow,
  RAM_DISK,
  short,
  timed,
} from './timing.js';
import { CLEANING, TRANSIENTX_ENV, transientxCommand } from './transientx.js';

const THREADS = availableParallelism();
const OUR_RUNS = 3;
const folder = mkdtempSync(join(RAM_DISK, 'dedisp-peers-'));
const words = (text) => text.split(' ');

function dedisp(line) {
  const { status } = spawnSync(DEDISP[0], [DEDISP[1], ...words(line), '-q'], {
    cwd: folder,
    stdio: 'inherit',
  });
  if (status !== 0) throw new Error(`dedisp ${line} failed`);
}

const BURSTS = '--burst dm=50,time=5,width=0.001,snr=20 --burst dm=550,time=11,width=0.004,snr=12';
/** Enough for a mask of a few per cent, and something to clip. */
const MILD_RFI = [
  ...Array.from({ length: 24 }, (_, at) => `--hum channel=${300 + 7 * at}`),
  ...Array.from(
    { length: 12 },
    (_, at) => `--noisy-channel channel=${40 + 80 * at},start=${4 * at},duration=6`,
  ),
  ...Array.from({ length: 20 }, (_, at) => `--spike time=${1 + 2.9 * at},snr=50`),
].join(' ');
const L_BAND = { channels: 512, fch1Mhz: 1499.609375, foffMhz: -0.78125, tsampSeconds: 0.000256, bits: 8 };

/** Each writes the file of its name. */
const FILES = {
  'htru-8': (path) => {
    dedisp(`fake -o ${path} --duration 60 --nbits 8 ${BURSTS} ${MILD_RFI}`);
    dedisp(`rfifind -time 2 -o htru ${path}`);
  },
  'htru-2': (path) => dedisp(`fake -o ${path} --duration 60 ${BURSTS}`),
  // For the slowest peers. A shorter file counts against dedisp, whose start takes longer.
  'htru-2-short': (path) => dedisp(`fake -o ${path} --duration 20 ${BURSTS}`),
  'busy-site': (path) => {
    const bursts = burstsFor(L_BAND, { count: 50, spacingSeconds: 2.3, highDm: 1000, snr: 12, seed: 1 });
    const spectra = Math.round(120 / L_BAND.tsampSeconds);
    return writeFile(
      path,
      simulatedFile({ ...L_BAND, spectra, seed: 1, bursts, randomRfi: RANDOM_RFI_KINDS }),
    );
  },
};

const MASK = join(folder, 'htru_rfifind.mask');
const CALL = '-lodm 100 -dmstep 0.1 -numdms 26 -nsub 32 -o x';
const EXACT = 'run --dm 0:1000 --tolerance 1.25 --no-scrunch --algorithm direct --format tim';
const SHORT_EXACT = `${EXACT} --duration 20`;

const peer = (line) => ({
  name: words(line)[0],
  time: (file) => timed([...words(line), file]),
});

/** prepsubband has one thread, so this times the middle call of each pass and divides all calls over the cores. */
const prepsubbandPlan = (flags) => ({
  name: 'prepsubband',
  async time(file) {
    const total = { seconds: 0, megabytes: 0 };
    for (const pass of dedispJson(['plan', file, '--dm', '0:1000', '--subbands', '32']).passes) {
      const calls = pass.count / pass.dmsPerCall;
      const lowDm = pass.lowDm + Math.floor(calls / 2) * pass.dmsPerCall * pass.dmStep;
      const call = `-lodm ${lowDm} -dmstep ${pass.dmStep} -numdms ${pass.dmsPerCall} -downsamp ${pass.downsample}`;
      const { seconds, megabytes } = await peer(`prepsubband -nobary ${flags} ${call} -nsub 32 -o x`).time(
        file,
      );
      total.seconds += (calls * seconds) / THREADS;
      total.megabytes = Math.max(total.megabytes, megabytes);
    }
    return total;
  },
});

/** It is timed once, whichever jobs it is the peer of. */
function transientx(flags) {
  let result;
  const time = (file) => {
    result ??= timed(transientxCommand(file, '0:1000', folder, flags), TRANSIENTX_ENV);
    return result;
  };
  return { name: 'transientx_fil', time };
}

const { DEDISP_BASELINE } = process.env;
const baseline = {
  name: 'DEDISP_BASELINE',
  time: (file) =>
    medianOf(OUR_RUNS, () => timed([process.execPath, DEDISP_BASELINE, ...words(SHORT_EXACT), file])),
};
const cleaningTransientx = transientx(CLEANING);

/** [file, dedisp's arguments, peer] */
const JOBS = {
  rfifind: ['htru-8', 'rfifind -time 2 -o x', peer('rfifind -time 2 -o x')],
  'masked-plan': ['htru-8', `run --dm 0:1000 --mask ${MASK} --clip`, prepsubbandPlan(`-mask ${MASK}`)],
  'masked-call': [
    'htru-8',
    `prepsubband -nobary -mask ${MASK} ${CALL}`,
    peer(`prepsubband -nobary -mask ${MASK} ${CALL}`),
  ],
  exact: ['htru-8', SHORT_EXACT, baseline],
  plan: ['htru-2', 'run --dm 0:1000', prepsubbandPlan('-noclip')],
  single: [
    'htru-2',
    'run --dm 100 --format tim',
    { name: 'dedisperse', time: (file) => timed(['dedisperse', file, '-d', '100']) },
  ],
  direct: [
    'htru-2-short',
    EXACT,
    {
      name: 'dedisperse_all',
      time: (file) =>
        timed(['dedisperse_all', file, ...words('-d 0 1000 -tol 1.25 -i 40')], { OMP_NUM_THREADS: THREADS }),
    },
  ],
  search: ['htru-2-short', 'search --dm 0:1000', transientx('--minw 0.000064 -l 1')],
  'rfi-search': ['busy-site', 'search --dm 0:1000', cleaningTransientx],
  'rfi-search-whole': ['busy-site', 'search --dm 0:1000 --min-band 1', cleaningTransientx],
};

/** What the RAM disk alone takes for the DDplan's time series. */
function writeZeros(file) {
  const blocks = Math.round(dedispJson(['plan', file, '--dm', '0:1000']).diskBytes / THREADS / 65536);
  const copy = `dd if=/dev/zero of=zeros-{} bs=64k count=${blocks}`;
  return timed(['sh', '-c', `seq ${THREADS} | xargs -P ${THREADS} -I {} ${copy}`]);
}

const shown = ({ seconds, megabytes }) =>
  `${short(seconds)} s${megabytes ? `, ${Math.round(megabytes)} MB` : ''}`;

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(JOBS);
  const unknown = names.find((name) => !(name in JOBS));
  if (unknown) throw new Error(`there is no job "${unknown}"; choose from ${Object.keys(JOBS).join(', ')}`);
  console.log(`${THREADS} cores of ${machine()}; dedisp's times are medians of ${OUR_RUNS}.\n`);
  printHeading('File', 'Job', 'dedisp', 'Peer', 'Its time', 'Ratio');
  for (const [data, line, other] of names.map((name) => JOBS[name])) {
    const file = join(folder, `${data}.fil`);
    if (!existsSync(file)) await FILES[data](file);
    const ours = await medianOf(OUR_RUNS, () => timed([...DEDISP, ...words(line), file]));
    const theirs = (other === baseline ? DEDISP_BASELINE : isOnPath(other.name)) && (await other.time(file));
    const comparison = theirs
      ? [shown(theirs), `${short(theirs.seconds / ours.seconds)}×`]
      : ['not found', ''];
    printRow(data, `\`${line.replace(MASK, 'MASK')}\``, shown(ours), `\`${other.name}\``, ...comparison);
  }
  if (names.includes('plan')) {
    const { seconds } = await writeZeros(join(folder, 'htru-2.fil'));
    console.log(
      `\nWriting as many bytes as \`run --dm 0:1000\` does takes \`dd\` ${short(seconds)} s on all cores.`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
