import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import { chromium } from 'playwright-core';

const INSTALLED = [
  '/usr/bin/chromium',
  '/usr/bin/google-chrome',
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
];

/** An installed Chromium, or else the one in @sparticuz/chromium, which needs no root. Throws if none starts. */
export async function startBrowser() {
  const folder = mkdtempSync(join(tmpdir(), 'dedisp-browser-'));
  const remove = () => rmSync(folder, { recursive: true, force: true });
  const installed = INSTALLED.filter(existsSync).map((executablePath) => () => ({ executablePath }));
  const failures = [];
  for (const options of [...installed, () => unpackChromium(folder)]) {
    try {
      const browser = await chromium.launch({ ...options(), args: ['--disable-gpu'] });
      return { browser, stop: () => browser.close().finally(remove) };
    } catch (error) {
      failures.push(error.message);
    }
  }
  remove();
  throw new Error(`no Chromium starts here: ${failures.join('; ')}`);
}

/** With the libraries and the font that a bare Linux lacks. */
function unpackChromium(folder) {
  const bin = join(createRequire(import.meta.url).resolve('@sparticuz/chromium'), '../../../bin');
  const unpacked = (name) => brotliDecompressSync(readFileSync(join(bin, `${name}.br`)));
  writeFileSync(join(folder, 'chromium'), unpacked('chromium'), { mode: 0o700 });
  for (const name of ['al2023.tar', 'fonts.tar', 'swiftshader.tar']) {
    execFileSync('tar', ['-xf', '-'], { cwd: folder, input: unpacked(name) });
  }
  writeFileSync(
    join(folder, 'fonts.conf'),
    `<fontconfig><dir>${folder}/fonts</dir><cachedir>${folder}/cache</cachedir></fontconfig>`,
  );
  const env = { ...process.env, LD_LIBRARY_PATH: join(folder, 'lib'), FONTCONFIG_PATH: folder };
  return { executablePath: join(folder, 'chromium'), env };
}
