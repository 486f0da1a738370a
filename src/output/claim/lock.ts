import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { codeOf, DedispError } from '../../errors.js';
import type { Log } from '../../log.js';
import { isRunning } from '../../system/process-identity.js';
import { WorkFolder } from './work-folder.js';

export const HEARTBEAT_MS = 2000;
/** A run on another machine counts as dead after this long without a heartbeat. */
const HEARTBEAT_TIMEOUT_MS = 60_000;
const POLL_MS = 250;
const ATTEMPTS = 8;
const LONGEST_BACK_OFF_MS = 100;

export interface LockRequest {
  readonly folder: string;
  readonly names: readonly string[];
  readonly log?: Log;
  readonly signal?: AbortSignal;
}

interface Conflict {
  readonly work: WorkFolder;
  readonly sharedName: string;
}

/**
 * Makes this process the only writer of `names`, and clears what dead runs left. Each run first announces its names and then
 * looks for others, so of two at least one sees the other. That needs no file locks, which shared file systems often lack.
 */
export async function lockNames(request: LockRequest): Promise<WorkFolder> {
  let lastConflict: Conflict | undefined;
  for (let attempt = 1; ; attempt++) {
    const own = WorkFolder.own(request.folder);
    let conflict: Conflict | undefined;
    try {
      own.announce(request.names);
      conflict = await findConflict(own, request);
    } catch (error) {
      if (existsSync(own.path)) own.remove();
      throw error;
    }
    if (!conflict) return own;
    own.remove();
    // Runs that start together both back off and retry with new folders, so a folder seen twice holds the lock.
    if (conflict.work.name === lastConflict?.work.name || attempt === ATTEMPTS) {
      const { pid, machine } = conflict.work.owner;
      throw new DedispError(
        `${join(request.folder, conflict.sharedName)}: another run (process ${pid}` +
          `${machine === own.owner.machine ? '' : ' on another machine'}) is writing it; ` +
          'wait for that run, or choose another output folder or name',
      );
    }
    lastConflict = conflict;
    await sleep(LONGEST_BACK_OFF_MS * (1 + attempt * Math.random()));
  }
}

async function findConflict(own: WorkFolder, request: LockRequest): Promise<Conflict | undefined> {
  const wanted = new Set(request.names);
  for (const work of WorkFolder.allIn(request.folder)) {
    if (work.name === own.name) continue;
    const claimed = readableClaim(work);
    // It may have been renamed by a run that is still clearing it.
    if (!claimed) return findConflict(own, request);
    const sharedName = claimed.find((name) => wanted.has(name));
    if (work.owner.machine === own.owner.machine) {
      if (!isRunning(work.owner)) clear(work, sharedName !== undefined);
      else if (sharedName !== undefined) return { work, sharedName };
    } else if (sharedName !== undefined) {
      if (await hasHeartbeat(work, request)) return { work, sharedName };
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

/** Another user's abandoned folder may not be removable. That is an error only if it claims one of our names. */
function clear(work: WorkFolder, isConflicting: boolean): void {
  try {
    work.clearAbandoned();
  } catch (error) {
    if (isConflicting || (codeOf(error) !== 'EACCES' && codeOf(error) !== 'EPERM')) throw error;
  }
}

/** Watches the heartbeat of a run on another machine until it beats or has been silent for too long. */
async function hasHeartbeat(work: WorkFolder, { folder, log, signal }: LockRequest): Promise<boolean> {
  const lastBeatMs = work.touchedMs();
  const deadlineMs = Math.min(lastBeatMs, Date.now()) + HEARTBEAT_TIMEOUT_MS;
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
