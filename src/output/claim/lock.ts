import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, DedispError } from '../../errors.js';
import type { Log } from '../../log.js';
import { isRunning } from '../../system/process-identity.js';
import { WorkFolder } from './work-folder.js';

export const HEARTBEAT_MS = 2000;
/** A run on another machine counts as dead after this long without a heartbeat. */
const SILENCE_MS = 60_000;
const POLL_MS = 250;
const ATTEMPTS = 8;
const LONGEST_BACK_OFF_MS = 100;

export interface LockRequest {
  readonly folder: string;
  readonly names: readonly string[];
  readonly log?: Log;
  readonly signal?: AbortSignal;
}

interface Rival {
  readonly work: WorkFolder;
  readonly sharedName: string;
}

/**
 * Makes this process the only writer of `names`, and clears what dead runs left. Each run first announces its names and then
 * looks for others, so of two at least one sees the other. That needs no file locks, which shared file systems often lack.
 */
export async function lockNames(request: LockRequest): Promise<WorkFolder> {
  let lastRival: Rival | undefined;
  for (let attempt = 1; ; attempt++) {
    const own = WorkFolder.own(request.folder);
    let rival: Rival | undefined;
    try {
      own.announce(request.names);
      rival = await findRival(own, request);
    } catch (error) {
      if (existsSync(own.path)) own.remove();
      throw error;
    }
    if (!rival) return own;
    own.remove();
    // Two that start together both step back, and return under new names. One that keeps its name has won.
    if (rival.work.name === lastRival?.work.name || attempt === ATTEMPTS) {
      const { pid, machine } = rival.work.owner;
      throw new DedispError(
        `${join(request.folder, rival.sharedName)}: another run (process ${pid}` +
          `${machine === own.owner.machine ? '' : ' on another machine'}) is writing it; ` +
          'wait for that run, or choose another output folder or name',
      );
    }
    lastRival = rival;
    await sleep(LONGEST_BACK_OFF_MS * (1 + attempt * Math.random()));
  }
}

async function findRival(own: WorkFolder, request: LockRequest): Promise<Rival | undefined> {
  const wanted = new Set(request.names);
  for (const work of WorkFolder.allIn(request.folder)) {
    if (work.name === own.name) continue;
    const claimed = readableClaim(work);
    // It may have been renamed by a run that is still clearing it.
    if (!claimed) return findRival(own, request);
    const sharedName = claimed.find((name) => wanted.has(name));
    if (work.owner.machine === own.owner.machine) {
      if (!isRunning(work.owner)) clear(work, sharedName !== undefined);
      else if (sharedName !== undefined) return { work, sharedName };
    } else if (sharedName !== undefined) {
      if (await showsLife(work, request)) return { work, sharedName };
      work.clearAbandoned();
    }
  }
  return undefined;
}

/** In a folder that many share, such as /tmp, another user's run may be closed to us. Its finished files are still safe. */
function readableClaim(work: WorkFolder): string[] | undefined {
  try {
    return work.claimedNames();
  } catch (error) {
    if (codeOf(error) === 'EACCES') return [];
    throw error;
  }
}

/** Another user's remains may not be ours to remove, which matters only if they are in the way. */
function clear(work: WorkFolder, inTheWay: boolean): void {
  try {
    work.clearAbandoned();
  } catch (error) {
    if (inTheWay || (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM')) throw error;
  }
}

/** Watches the heartbeat of a run on another machine until it beats or has been silent for too long. */
async function showsLife(work: WorkFolder, { folder, log, signal }: LockRequest): Promise<boolean> {
  const lastBeatMs = work.touchedMs();
  const deadlineMs = Math.min(lastBeatMs, Date.now()) + SILENCE_MS;
  // Even after a long silence, wait for two beats: the other machine's clock may be behind ours.
  const waitMs = Math.max(deadlineMs - Date.now(), 2 * HEARTBEAT_MS);
  log?.info(
    `${folder}: waiting up to ${Math.ceil(waitMs / 1000)} s to see if a run on another machine has died`,
  );
  for (let waitedMs = 0; waitedMs < waitMs; waitedMs += POLL_MS) {
    await sleep(POLL_MS);
    signal?.throwIfAborted();
    if (work.touchedMs() !== lastBeatMs) return true;
  }
  return false;
}
