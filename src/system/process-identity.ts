import { createHash } from 'node:crypto';
import { existsSync, readlinkSync } from 'node:fs';
import { hostname } from 'node:os';
import { codeOf } from '../errors.js';
import { readKernelFile } from './limits.js';

/** Tells a process from every other, even after its id has been used again. */
export interface ProcessIdentity {
  /** Equal for processes that can see each other: the same host, boot and container. Hexadecimal. */
  readonly machine: string;
  readonly pid: number;
  /** Clock ticks from boot to its start; 0 where the system does not say. */
  readonly startTicks: number;
}

const PID_NAMESPACE = '/proc/self/ns/pid';

export function ownIdentity(): ProcessIdentity {
  const place = [
    hostname(),
    readKernelFile('/proc/sys/kernel/random/boot_id'),
    existsSync(PID_NAMESPACE) ? readlinkSync(PID_NAMESPACE) : '',
  ];
  return {
    machine: createHash('sha256').update(place.join('\n')).digest('hex').slice(0, 10),
    pid: process.pid,
    startTicks: statusOf(process.pid)?.startTicks ?? 0,
  };
}

/** For a process of this machine. */
export function isRunning({ pid, startTicks }: ProcessIdentity): boolean {
  const status = statusOf(pid);
  if (status) return status.startTicks === startTicks && !status.zombie;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return codeOf(error) === 'EPERM';
  }
}

function statusOf(pid: number): { zombie: boolean; startTicks: number } | undefined {
  const text = readKernelFile(`/proc/${pid}/stat`);
  // The command's name, in brackets, may itself hold spaces and brackets.
  const fields = text?.slice(text.lastIndexOf(')') + 2).split(' ');
  return fields && { zombie: fields[0] === 'Z', startTicks: Number(fields[19]) };
}
