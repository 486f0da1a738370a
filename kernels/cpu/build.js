// Compiles each folder here, from its index.ts (AssemblyScript), to dist/kernels/<folder>.wasm.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = fileURLToPath(new URL('.', import.meta.url));
const FLAGS = [
  // AS112 warns of vectors in the signatures of helpers, which never leave a module.
  ...['--disableWarning', '112'],
  ...['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd,threads'],
  ...['--importMemory', '--sharedMemory', '--initialMemory', '1', '--maximumMemory', '65536'],
];
const modifiedMs = (path) => statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** A decorator on a function is not TypeScript, and the linter must read the kernels, so they put it in a comment. */
function readFile(name, folder) {
  const path = resolve(folder, name);
  return existsSync(path) ? readFileSync(path, 'utf8').replace(/^\/\/ @inline$/gm, '@inline') : null;
}

for (const folder of readdirSync(here, { withFileTypes: true }).filter((entry) => entry.isDirectory())) {
  const sources = readdirSync(join(here, folder.name)).map((file) => join(here, folder.name, file));
  const output = join(here, '../../dist/kernels', `${folder.name}.wasm`);
  if ([...sources, join(here, 'build.js')].every((file) => modifiedMs(file) < modifiedMs(output))) continue;
  const asc = await import('assemblyscript/asc');
  const { error } = await asc.main([join(here, folder.name, 'index.ts'), '--outFile', output, ...FLAGS], {
    stderr: process.stderr,
    readFile,
  });
  if (error) throw error;
}
