import { availableParallelism, totalmem } from 'node:os';
import { cgroupLimits } from './cgroup.js';
import { readKernelFile } from './kernel-file.js';

/** macOS's default, the lowest in common use. */
const ASSUMED_OPEN_FILES = 256;

/** What the CPU affinity and the cgroup's quota allow. */
export function availableThreads(): number {
  return Math.max(1, Math.min(availableParallelism(), Math.ceil(cgroupLimits().cpus)));
}

/**
 * What the machine, the cgroup and a Slurm allocation allow. It leaves out what other processes use at the moment, so that
 * the same command is sized the same way each time.
 */
export function availableMemoryBytes(): number {
  return Math.min(totalmem(), cgroupLimits().memoryBytes, slurmMemoryBytes());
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
