import { existsSync, readFileSync } from 'node:fs';

/** A file of the installed package, by its path from the package's root. */
export function packageFile(path: string): URL {
  return new URL(`../${path}`, import.meta.url);
}

/**
 * A compiled module, by its path under src/ with a `.js` ending, since worker threads cannot load TypeScript. Those that
 * hold their tasks are bundled with what they import, and so load quickly.
 */
export function compiledModule(path: string): string {
  const bundle = packageFile(`dist/thread-${path.replaceAll('/', '-')}`);
  return (existsSync(bundle) ? bundle : packageFile(`dist/${path}`)).href;
}

export function packageVersion(): string {
  return (JSON.parse(readFileSync(packageFile('package.json'), 'utf8')) as { version: string }).version;
}
