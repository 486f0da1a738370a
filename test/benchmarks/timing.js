import { spawn, spawnSync } from 'node:child_process';
import { closeSync, existsSync, mkdtempSync, openSync, readFileSync, rmSync } from 'node:fs';
import { cpus, tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const DEDISP = [process.execPath, fileURLToPath(new URL('../../bin/dedisp.js', import.meta.url))];
export const RAM_DISK = existsSync('/dev/shm') ? '/dev/shm' : tmpdir();
const GNU_TIME = '/usr/bin/time';
const hasGnuTime = spawnSync(GNU_TIME, ['-f', '%M', 'true']).status === 0;

export const machine = () => `${cpus()[0].model}, Node.js ${process.version}`;

export const isOnPath = (program) =>
  process.env.PATH.split(delimiter).some((folder) => existsSync(join(folder, program)));

/** What `dedisp` prints with `--json`. */
export function dedispJson(args) {
  const { status, stdout, stderr } = spawnSync(DEDISP[0], [DEDISP[1], ...args, '--json'], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (status !== 0) throw new Error(`dedisp ${args.join(' ')} failed: ${stderr}`);
  return JSON.parse(stdout);
}

/**
 * Runs a command in an empty folder of the RAM disk, with its standard output in a file there, and deletes that
 * folder afterwards. The peak memory is known only where GNU time is installed.
 */
export async function timed(command, env = {}) {
  const folder = mkdtempSync(join(RAM_DISK, 'dedisp-bench-'));
  const [memoryFile, errorFile] = ['memory', 'stderr'].map((name) => join(folder, name));
  const outputs = [join(folder, 'stdout'), errorFile].map((path) => openSync(path, 'w'));
  const [program, ...args] = hasGnuTime ? [GNU_TIME, '-f', '%M', '-o', memoryFile, ...command] : command;
  try {
    const startMs = performance.now();
    const child = spawn(program, args, {
      cwd: folder,
      stdio: ['ignore', ...outputs],
      env: { ...process.env, ...env },
    });
    const status = await new Promise((resolve, reject) => child.on('error', reject).on('exit', resolve));
    const seconds = (performance.now() - startMs) / 1000;
    if (status !== 0)
      throw new Error(`${command.join(' ')} failed: ${readFileSync(errorFile, 'utf8').slice(-500)}`);
    return {
      seconds,
      megabytes: hasGnuTime ? (1024 * Number(readFileSync(memoryFile, 'utf8'))) / 1e6 : undefined,
    };
  } finally {
    for (const descriptor of outputs) closeSync(descriptor);
    rmSync(folder, { recursive: true });
  }
}

/** The result whose `seconds` is the median of `count` measurements. */
export async function medianOf(count, measure) {
  const results = [];
  for (let run = 0; run < count; run++) results.push(await measure());
  return results.sort((a, b) => a.seconds - b.seconds)[Math.floor(count / 2)];
}

export const short = (value) => String(Number(value.toPrecision(3)));

export function printRow(...cells) {
  console.log(`| ${cells.join(' | ')} |`);
}

export function printHeading(...cells) {
  printRow(...cells);
  console.log(`|${'---|'.repeat(cells.length)}`);
}
