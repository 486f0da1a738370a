// Which GPUs a process may use. Schedulers hand them out through environment variables that Vulkan ignores, Slurm hides
// the others only where ConstrainDevices is on, and Dawn cannot be asked for a card by its number or bus address. So a
// GPU is provably ours only if every one that we can see is.
import type { Adapter } from './adapters.js';

/** Each lists the GPUs that one vendor's runtime may use. */
const VISIBLE_DEVICES = [
  'CUDA_VISIBLE_DEVICES',
  'ROCR_VISIBLE_DEVICES',
  'HIP_VISIBLE_DEVICES',
  'ZE_AFFINITY_MASK',
];

export interface Objection {
  readonly reason: string;
  readonly advice: string;
  /** In a Slurm job, where the GPU may be another user's. Elsewhere the user's own choice of it stands. */
  readonly isBinding: boolean;
}

/** Why the process should leave the hardware among these adapters alone. With none given, whatever the machine has. */
export function objectionTo(adapters: readonly Adapter[], env = process.env): Objection | undefined {
  const visible = adapters.filter((adapter) => !adapter.isSoftware).length;
  const isBinding = Boolean(env.SLURM_JOB_ID ?? env.SLURM_JOBID);
  const owned = isBinding ? slurmGpuCount(env) : Infinity;
  if (owned === 0) {
    return { reason: 'this Slurm job has no GPU', advice: 'ask for one with --gpus=1', isBinding };
  }
  const narrowing = VISIBLE_DEVICES.find(
    (name) => env[name] !== undefined && !listsAll(env[name], Math.max(1, visible)),
  );
  if (visible <= owned && (!narrowing || visible === 0)) return undefined;
  const given = narrowing ? `${narrowing} is "${env[narrowing]}"` : `this Slurm job has ${owned}`;
  return {
    reason: `Vulkan sees ${visible} GPU(s), ${given}, and Dawn cannot tell which that means`,
    advice: isBinding
      ? "ask for all of a node's GPUs, or ask the administrators for ConstrainDevices=yes in cgroup.conf"
      : 'choose one with --device',
    isBinding,
  };
}

/** Only Slurm's own variables count, since a job inherits the others from the shell that submitted it. */
function slurmGpuCount({ SLURM_STEP_GPUS, SLURM_JOB_GPUS, SLURM_GPUS_ON_NODE }: NodeJS.ProcessEnv): number {
  const listed = SLURM_STEP_GPUS ?? SLURM_JOB_GPUS;
  return listed === undefined ? Number(SLURM_GPUS_ON_NODE) || 0 : entriesOf(listed).length;
}

/** Whether a list names each of `count` GPUs, by number or by UUID. A MIG slice is no whole GPU. */
function listsAll(list: string, count: number): boolean {
  const entries = new Set(entriesOf(list));
  const uuids = [...entries].filter((entry) => entry.startsWith('GPU-')).length;
  return (
    uuids >= count || Array.from({ length: count }, (_, gpu) => String(gpu)).every((gpu) => entries.has(gpu))
  );
}

function entriesOf(list: string): string[] {
  return list.split(',').flatMap((entry) => entry.trim() || []);
}
