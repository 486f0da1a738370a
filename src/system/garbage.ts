import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** A collection also discards optimised code, which costs more than a short run does. */
const GROWTH_BYTES = 32 * 2 ** 20;

/**
 * Returns a function to call between runs, which collects garbage once the process has grown. V8 does not count shared
 * WebAssembly memories when it decides to collect, so those of finished runs would pile up.
 */
export function garbageCollector(): () => void {
  let keptBytes = Infinity;
  return () => {
    const bytes = process.memoryUsage.rss();
    // What a collection frees is returned to the system only later.
    keptBytes = Math.min(keptBytes, bytes);
    if (bytes < keptBytes + GROWTH_BYTES) return;
    setFlagsFromString('--expose-gc');
    runInNewContext('gc()');
    keptBytes = Infinity;
  };
}
