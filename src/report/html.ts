import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { packageFile } from '../package.js';
import type { PageData } from './page/data.js';

/** In the order in which they depend on each other. They share one scope, so their top-level names must differ. */
const PAGE_MODULES = ['dom', 'chart', 'scatter', 'bandpass', 'plot', 'table', 'main'];

/** One page that needs no other file. */
export function pageHtml(data: PageData): string {
  const read = (path: string | URL) => readFileSync(path, 'utf8');
  const uplot = (name: string) => read(createRequire(import.meta.url).resolve(`uplot/dist/${name}`));
  const script = PAGE_MODULES.map((name) => read(packageFile(`dist/report/page/${name}.js`)))
    .join('\n')
    .replace(/^import .*$/gm, '');
  const parts: Readonly<Record<string, string>> = {
    style: `<style>${uplot('uPlot.min.css')}\n${read(packageFile('src/report/page/style.css'))}</style>`,
    scripts: [
      // Without a `<`, no text from a header can end the element.
      `<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>`,
      // Under the C locale Chromium's language is en-US@posix, on which uPlot fails as it loads.
      `<script>{const navigator = { language: 'en' };\n${uplot('uPlot.iife.min.js')}}</script>`,
      `<script type="module">${script}</script>`,
    ].join('\n'),
  };
  return read(packageFile('src/report/page/index.html')).replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);
}
