// Times dedisp beside those of PRESTO, SIGPROC and TransientX that are on PATH, whole process against whole process.
// Usage: npm run bench:peers [-- JOB…], where a job is ddplan, direct, single, search, call or call-defaults.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';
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
import { TRANSIENTX_ENV, transientxCommand } from './transientx.js';

const THREADS = availableParallelism();
const OUR_RUNS = 3;
const BURSTS = ['dm=50,time=5,width=0.001,snr=20', 'dm=550,time=41,width=0.004,snr=12'];
const CALL = ['-lodm', '100', '-dmstep', '0.1', '-numdms', '26', '-nsub', '32', '-o', 'call'];
const PLAIN = ['-nobary', '-noclip'];
const folder = mkdtempSync(join(RAM_DISK, 'dedisp-peers-'));
const words = (text) => text.split(' ');

function simulate(bits) {
  const path = join(folder, `htru-${bits}.fil`);
  const flags = ['--duration', '60', '--nbits', bits, ...BURSTS.flatMap((burst) => ['--burst', burst])];
  const { status } = spawnSync(DEDISP[0], [DEDISP[1], 'fake', '-q', '-o', path, ...flags], {
    stdio: 'inherit',
  });
  if (status !== 0) throw new Error(`cannot simulate ${path}`);
  return path;
}

/** prepsubband has one thread, so this times the middle call of each pass and divides all calls over the cores. */
async function prepsubbandPlan(file) {
  const total = { seconds: 0, megabytes: 0 };
  for (const pass of dedispJson(['plan', file, '--dm', '0:1000', '--subbands', '32']).passes) {
    const calls = pass.count / pass.dmsPerCall;
    const lowDm = pass.lowDm + Math.floor(calls / 2) * pass.dmsPerCall * pass.dmStep;
    const flags = `-lodm ${lowDm} -dmstep ${pass.dmStep} -numdms ${pass.dmsPerCall} -downsamp ${pass.downsample} -nsub 32 -o x`;
    const { seconds, megabytes } = await timed(['prepsubband', ...PLAIN, ...words(flags), file]);
    total.seconds += (calls * seconds) / THREADS;
    total.megabytes = Math.max(total.megabytes, megabytes);
  }
  return total;
}

const transientx = (file) =>
  timed(transientxCommand(file, '0:1000', folder, '--minw 0.000064 -l 1'), TRANSIENTX_ENV);

/** What the RAM disk alone takes for the DDplan's time series. */
function writeZeros(file) {
  const blocks = Math.round(dedispJson(['plan', file, '--dm', '0:1000']).diskBytes / THREADS / 65536);
  const copy = `dd if=/dev/zero of=zeros-{} bs=64k count=${blocks}`;
  return timed(['sh', '-c', `seq ${THREADS} | xargs -P ${THREADS} -I {} ${copy}`]);
}

const JOBS = {
  ddplan: { ours: 'run --dm 0:1000', peer: 'prepsubband', time: prepsubbandPlan },
  direct: {
    ours: 'run --dm 0:1000 --tolerance 1.25 --no-scrunch --algorithm direct --format tim',
    peer: 'dedisperse_all',
    time: (file) =>
      timed(['dedisperse_all', file, ...words('-d 0 1000 -tol 1.25 -i 40')], { OMP_NUM_THREADS: THREADS }),
  },
  single: {
    ours: 'run --dm 100 --format tim',
    peer: 'dedisperse',
    time: (file) => timed(['dedisperse', file, '-d', '100']),
  },
  search: { ours: 'search --dm 0:1000', peer: 'transientx_fil', time: transientx },
  call: {
    ours: ['prepsubband', ...PLAIN, ...CALL].join(' '),
    peer: 'prepsubband',
    time: (file) => timed(['prepsubband', ...PLAIN, ...CALL, file]),
  },
  'call-defaults': {
    ours: ['prepsubband', ...CALL].join(' '),
    peer: 'prepsubband',
    time: (file) => timed(['prepsubband', ...CALL, file]),
  },
};

const shown = ({ seconds, megabytes }) =>
  `${short(seconds)} s${megabytes ? `, ${Math.round(megabytes)} MB` : ''}`;

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(JOBS);
  const unknown = names.find((name) => !(name in JOBS));
  if (unknown) throw new Error(`there is no job "${unknown}"; choose from ${Object.keys(JOBS).join(', ')}`);
  const [twoBits, eightBits] = ['2', '8'].map(simulate);
  console.log(`${THREADS} cores of ${machine()}; dedisp's times are medians of ${OUR_RUNS}.\n`);
  printHeading('Job', 'dedisp', 'On 8 bits', 'Peer', 'Its time', 'Ratio');
  for (const { ours, peer, time } of names.map((name) => JOBS[name])) {
    const oursOn = (file) => medianOf(OUR_RUNS, () => timed([...DEDISP, ...words(ours), file]));
    const [narrow, wide] = [await oursOn(twoBits), await oursOn(eightBits)];
    const theirs = isOnPath(peer) ? await time(twoBits) : undefined;
    const comparison = theirs
      ? [shown(theirs), `${short(theirs.seconds / narrow.seconds)}×`]
      : ['not on PATH', ''];
    printRow(`\`${ours}\``, shown(narrow), shown(wide), `\`${peer}\``, ...comparison);
  }
  if (names.includes('ddplan')) {
    const { seconds } = await medianOf(OUR_RUNS, () => writeZeros(twoBits));
    console.log(
      `\nWriting as many bytes as \`run --dm 0:1000\` does takes \`dd\` ${short(seconds)} s on all cores.`,
    );
  }
} finally {
  rmSync(folder, { recursive: true });
}
