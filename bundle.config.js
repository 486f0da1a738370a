import { readFileSync } from 'node:fs';
import { build } from 'esbuild';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

// The command, as one file: loading its modules one by one takes longer than a small run does.
await build({
  entryPoints: ['dist/cli/main.js'],
  // One folder below the root, like dist/package.js, which finds the package's files from its own place.
  outfile: 'dist/dedisp.js',
  bundle: true,
  format: 'esm',
  platform: 'node',
  external: [
    ...Object.keys(dependencies).filter((name) => !['fft.js', 'quickselect'].includes(name)),
    // A bundle loads all its packages at the start, so a module that imports a heavy one must stay outside.
    './dist/bary/ephemeris.js',
    './dist/report/png.js',
    './dist/report/smearing-plot.js',
  ],
  logLevel: 'warning',
});

// The report's script and style, which each page holds inline.
await build({
  entryPoints: ['src/report/page/main.ts', 'src/report/page/style.css'],
  outdir: 'dist/page',
  bundle: true,
  minify: true,
  format: 'esm',
  // Under the C locale Chromium's language is en-US@posix, on which uPlot fails as it loads.
  define: { navigator: '{ "language": "en" }' },
  banner: { js: '/*! Includes uPlot, by Leon Sorokin (MIT) */' },
  logLevel: 'warning',
});
