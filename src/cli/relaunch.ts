// Node.js reserves 10 GB of addresses for each WebAssembly memory, so that the hardware checks its bounds. That cannot be
// switched off once it has started, so under `ulimit -v` the command starts itself again with the checks in software.
import { type StdioOptions, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { constants } from 'node:os';
import { setTimeout } from 'node:timers/promises';
import { addressSpaceBytes } from '../system/limits.js';
import { STOP_SIGNALS, wasCaught } from './interrupt.js';

const FLAG = '--disable-wasm-trap-handler';
/** Room for the few memories of a run, and a large node's threads. */
const AMPLE_BYTES = 48 * 2 ** 30;
/** A terminal or a scheduler signals both processes, within about this long. */
const SAME_SIGNAL_MS = 500;

export function needsRelaunch(): boolean {
  const hasFlag = [...process.execArgv, process.env.NODE_OPTIONS ?? ''].some((words) => words.includes(FLAG));
  return !hasFlag && addressSpaceBytes() < AMPLE_BYTES && process.allowedNodeEnvironmentFlags.has(FLAG);
}

/** Runs the command in a child process, passes signals on to it, and ends as it does. */
export async function relaunch(args: readonly string[]): Promise<void> {
  // A shell's `<(…)` and `3< FILE` come as the names of descriptors.
  const named = args.flatMap((arg) => Number(/\/fd\/(\d+)$/.exec(arg)?.[1]) || []).filter(isOpen);
  const stdio: StdioOptions = Array.from({ length: Math.max(2, ...named) + 1 }, (_, fd) =>
    fd <= 2 || named.includes(fd) ? fd : 'ignore',
  );
  const child = spawn(process.execPath, [...process.execArgv, FLAG, process.argv[1], ...args], {
    stdio: [...stdio, 'ipc'],
    // Each of glibc's arenas, up to eight for every core, reserves 64 MB.
    env: { MALLOC_ARENA_MAX: '4', ...process.env, DEDISP_RELAUNCHED: '1' },
  });
  for (const signal of STOP_SIGNALS) process.on(signal, () => child.connected && child.send(signal));
  const [status, signal] = (await once(child, 'exit')) as [number, NodeJS.Signals | null];
  process.exitCode = signal ? 128 + constants.signals[signal] : status;
}

function isOpen(fd: number): boolean {
  return existsSync(`/dev/fd/${fd}`);
}

/** In the child: acts on the signals that only the parent got, and ends if the parent is killed. */
export function followParent(): void {
  if (!process.env.DEDISP_RELAUNCHED) return;
  delete process.env.DEDISP_RELAUNCHED;
  process.on('message', async (signal: NodeJS.Signals) => {
    const sinceMs = performance.now() - SAME_SIGNAL_MS;
    await setTimeout(SAME_SIGNAL_MS, undefined, { ref: false });
    if (!wasCaught(signal, sinceMs)) process.kill(process.pid, signal);
  });
  process.on('disconnect', () => process.kill(process.pid, 'SIGKILL'));
  process.channel?.unref();
}
