import { readFileSync } from 'node:fs';
import { availableParallelism, totalmem } from 'node:os';
import { join, posix } from 'node:path';

/** macOS's default, the lowest in common use. */
const ASSUMED_OPEN_FILES = 256;

/** How `ulimit -v` is divided. The rest is for Node.js itself and for what lies outside the kernels' memories. */
export const ADDRESS_SHARES = { poolMemory: 0.35, localMemory: 0.05, threads: 0.25 } as const;
/** The addresses that a worker thread reserves for its stack, heap and code. */
const THREAD_ADDRESS_BYTES = 128 * 2 ** 20;

/** What the CPU affinity, the cgroup's quota and `ulimit -v` allow. */
export function availableThreads(): number {
  const addressable = Math.floor((ADDRESS_SHARES.threads * addressSpaceBytes()) / THREAD_ADDRESS_BYTES);
  return Math.max(1, Math.min(availableParallelism(), Math.ceil(cgroupLimits().cpus), addressable));
}

/**
 * What the machine, the cgroup, a Slurm allocation and `ulimit -v` allow. It leaves out what other processes use at the
 * moment, so that the same command is sized the same way each time.
 */
export function availableMemoryBytes(): number {
  return Math.min(
    totalmem(),
    cgroupLimits().memoryBytes,
    slurmMemoryBytes(),
    ADDRESS_SHARES.poolMemory * addressSpaceBytes(),
  );
}

/** The limit of `ulimit -v`, or Infinity. */
export function addressSpaceBytes(): number {
  const limit = /^Max address space +(\d+)/m.exec(readKernelFile('/proc/self/limits') ?? '')?.[1];
  return limit === undefined ? Infinity : Number(limit);
}

/** A cluster without cgroups enforces its allocation by polling, and kills the job that passes it. */
function slurmMemoryBytes(): number {
  const { SLURM_MEM_PER_NODE, SLURM_MEM_PER_CPU, SLURM_CPUS_ON_NODE } = process.env;
  const mebibytes = Number(SLURM_MEM_PER_NODE) || Number(SLURM_MEM_PER_CPU) * Number(SLURM_CPUS_ON_NODE);
  return mebibytes > 0 ? mebibytes * 2 ** 20 : Number.POSITIVE_INFINITY;
}

/** How many files the process may have open at once, those that Node.js itself holds included. */
export function openFileLimit(): number {
  const limit = /^Max open files +(\d+)/m.exec(readKernelFile('/proc/self/limits') ?? '')?.[1];
  return limit === undefined ? ASSUMED_OPEN_FILES : Number(limit);
}

/** The tightest limits of this process's control group and its ancestors; Infinity where there is none. */
export interface CgroupLimits {
  /** May be a fraction. */
  readonly cpus: number;
  readonly memoryBytes: number;
}

/** Reads cgroups of both versions, since a system may mount some controllers of each. `root` holds proc/ and sys/. */
export function cgroupLimits(root = '/'): CgroupLimits {
  const numbersIn = (folder: string, name: string): number[] =>
    (readKernelFile(join(root, folder, name)) ?? '').trim().split(' ').map(Number);
  const cpus = groupFolders(root, 'cpu').flatMap((folder) => {
    const [quota, period] = numbersIn(folder, 'cpu.max');
    return [
      quota / period,
      numbersIn(folder, 'cpu.cfs_quota_us')[0] / numbersIn(folder, 'cpu.cfs_period_us')[0],
    ];
  });
  const memory = groupFolders(root, 'memory').flatMap((folder) =>
    ['memory.max', 'memory.high', 'memory.limit_in_bytes'].map((name) => numbersIn(folder, name)[0]),
  );
  return { cpus: tightest(cpus), memoryBytes: tightest(memory) };
}

/** No limit reads as `max`, −1, a missing file or a number near 2⁶³. */
function tightest(limits: readonly number[]): number {
  return Math.min(...limits.filter((limit) => limit > 0 && limit <= Number.MAX_SAFE_INTEGER));
}

/** The folders of the group and its visible ancestors. Slurm sets its limits on an ancestor. */
function groupFolders(root: string, controller: string): string[] {
  const linesOf = (name: string): string[] =>
    (readKernelFile(join(root, 'proc/self', name)) ?? '').split('\n');
  const groups = linesOf('cgroup').map((line) => /^\d+:([^:]*):(.*)$/.exec(line));
  return linesOf('mountinfo').flatMap((line) => {
    const mount = /^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S+ (\S+)$/.exec(line);
    if (!mount) return [];
    const [, mountedGroup, mountPoint, type, options] = mount;
    if (type === 'cgroup' && !options.split(',').includes(controller)) return [];
    const wanted = type === 'cgroup' ? controller : '';
    const group = groups.find((match) => match?.[1].split(',').includes(wanted))?.[2];
    if (group === undefined) return [];
    const below = posix.relative(mountedGroup, group).split('/');
    // A container may see only its own group, mounted as the root, while /proc names it by the host's path.
    if (below[0] === '..') return [mountPoint];
    return [mountPoint, ...below.map((_, depth) => posix.join(mountPoint, ...below.slice(0, depth + 1)))];
  });
}

/** A file under /proc or /sys. Undefined where this system lacks it or hides it, which callers treat as "not known". */
export function readKernelFile(path: string): string | undefined {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return undefined;
  }
}
