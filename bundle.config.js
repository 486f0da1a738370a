import { readdirSync, readFileSync } from 'node:fs';
import { build } from 'esbuild';

const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

/** These small ones load quicker from within a bundle. */
const BUNDLED = ['binary-parser', 'commander', 'fft.js', 'quickselect'];
const packages = Object.keys(dependencies).filter((name) => !BUNDLED.includes(name));
const FOR_NODE = { bundle: true, format: 'esm', platform: 'node', logLevel: 'warning' };

// The command, as one file: loading its modules one by one takes longer than a small run does.
await build({
  entryPoints: ['dist/cli/main.js'],
  // One folder below the root, like dist/package.js, which finds the package's files from its own place.
  outfile: 'dist/dedisp.js',
  ...FOR_NODE,
  external: [
    ...packages,
    // A bundle loads all its packages at the start, so a module that imports a heavy one must stay outside.
    './dist/bary/ephemeris.js',
    './dist/report/png.js',
    './dist/report/smearing-plot.js',
  ],
  banner: {
    js: `/*! Includes ${BUNDLED.join(', ')}, under their MIT and ISC licences */
import { createRequire as requireFrom } from 'node:module';
const require = requireFrom(import.meta.url);`,
  },
});

// Likewise each module that threads load, under the name that src/package.ts looks for.
const threadModules = readdirSync('src', { recursive: true })
  .filter((path) => path.endsWith('.ts'))
  .filter((path) =>
    /^export .*function create(TaskHandler|SinkWriter)\b/m.test(readFileSync(`src/${path}`, 'utf8')),
  )
  .map((path) => path.slice(0, -'.ts'.length));
await build({
  entryPoints: threadModules.map((path) => ({
    in: `dist/${path}.js`,
    out: `thread-${path.replace(/[/\\]/g, '-')}`,
  })),
  outdir: 'dist',
  ...FOR_NODE,
  external: [...packages, 'binary-parser'],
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
