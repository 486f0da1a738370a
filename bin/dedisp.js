#!/usr/bin/env node
import { fileURLToPath } from 'node:url';

try {
  const { main } = await import('../dist/dedisp.js');
  await main(process.argv.slice(2));
} catch (error) {
  if (error?.code !== 'ERR_MODULE_NOT_FOUND') throw error;
  // npm 12 installs a clone without running its `prepare` script, and reports success.
  const folder = fileURLToPath(new URL('..', import.meta.url));
  console.error(`error: dedisp is not built; in ${folder} run: npm ci --include=dev && npm run build`);
  process.exitCode = 1;
}
