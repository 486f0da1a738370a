// Joins the command's modules into one file. Loading them one by one takes longer than a small run does.
import { build } from 'esbuild';

await build({
  entryPoints: ['dist/cli/main.js'],
  // One folder below the root, like dist/package.js, which finds the package's files from its own place.
  outfile: 'dist/dedisp.js',
  bundle: true,
  format: 'esm',
  platform: 'node',
  packages: 'external',
  // A bundle loads all its packages at the start, so a module that imports a heavy one must stay outside.
  external: ['./dist/bary/ephemeris.js'],
  logLevel: 'warning',
});
