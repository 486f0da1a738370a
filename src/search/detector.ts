import { DedispError } from '../errors.js';
import type { Trial } from '../output/output.js';
import { createMemory, growMemory, WASM_MEMORY_LIMIT_BYTES } from '../wasm.js';
import { type DetectorConfig, LEVEL_BYTES } from './detector-sink.js';
import type { DetectorSettings } from './peaks.js';

type SearchedTrial = Pick<Trial, 'index' | 'pass'>;

const HEADER_BYTES = 64;
const ROOM_FOR_WORKSPACES_BYTES = 2 ** 26;

/** A shared memory is freed only once every thread has collected it, so a batch of searches passes one on. */
let idleMemory: WeakRef<WebAssembly.Memory> | undefined;

export function detectorMemoryBytes(trials: readonly SearchedTrial[], settings: DetectorSettings): number {
  return trials.reduce((bytes, { pass }) => bytes + LEVEL_BYTES * settings.levels[pass].length, HEADER_BYTES);
}

/** Lays out the state that the sinks share. The kernel needs none of it cleared. */
export function openDetector(trials: readonly SearchedTrial[], settings: DetectorSettings): DetectorConfig {
  const workspacesAt = detectorMemoryBytes(trials, settings);
  if (workspacesAt > WASM_MEMORY_LIMIT_BYTES - ROOM_FOR_WORKSPACES_BYTES) {
    throw new DedispError(
      `${trials.length} trials are too many to search in one process; divide them with --shard`,
    );
  }
  const memory = idleMemory?.deref() ?? createMemory(workspacesAt);
  idleMemory = undefined;
  growMemory(memory, workspacesAt);
  new Int32Array(memory.buffer, 0, 1).fill(0);

  const indices = trials.reduce((count, { index }) => Math.max(count, index + 1), 0);
  const stateAddresses = new Uint32Array(indices);
  const passes = new Int32Array(indices);
  let address = HEADER_BYTES;
  for (const { index, pass } of trials) {
    stateAddresses[index] = address;
    passes[index] = pass;
    address += LEVEL_BYTES * settings.levels[pass].length;
  }
  return { ...settings, memory, workspacesAt, stateAddresses, passes };
}

/** Only once no sink is at work any more. */
export function closeDetector(config: DetectorConfig): void {
  idleMemory = new WeakRef(config.memory);
}
