import { execFileSync } from 'node:child_process';
import { expect } from 'vitest';
import { compiledModule } from '../../src/package.js';
import { longTest } from '../support/long.js';

longTest('shared memories of finished runs do not pile up', () => {
  const code = `
    import { garbageCollector } from '${compiledModule('system/garbage.js')}';
    const collect = garbageCollector();
    // The system's own peak would include that of the process that started this one.
    let peakBytes = 0;
    for (let run = 0; run < 40; run++) {
      new Uint8Array(new WebAssembly.Memory({ initial: 160, maximum: 160, shared: true }).buffer).fill(1);
      peakBytes = Math.max(peakBytes, process.memoryUsage.rss());
      await new Promise((resolve) => setTimeout(resolve, 5));
      collect();
    }
    console.log(String(peakBytes / 1024));`;
  const peakKibibytes = Number(execFileSync(process.execPath, ['--input-type=module', '-e', code]));
  // The memories come to 400 MiB.
  expect(peakKibibytes).toBeLessThan(300 * 1024);
});
