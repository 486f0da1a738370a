import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { afterAll, beforeAll, beforeEach, expect, onTestFinished, test } from 'vitest';
import { CleaningCounts } from '../../src/clean/summary.js';
import { silentLog } from '../../src/log.js';
import { writeReport } from '../../src/report/report.js';
import { coincide } from '../../src/review/coincide.js';
import { saved } from '../input/support.js';
import { plotted } from '../review/support.js';
import { burst, simulatedBytes } from '../search/simulated.js';
import { findingsFrom } from '../sources/support.js';
import { startBrowser } from '../support/browser.js';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';
import { candidateAt, DM_CONSTANT, observationWith } from './support.js';

const CANDIDATES = [
  candidateAt({ first: 500, snr: 9, dm: 700 }),
  candidateAt({ first: 2000, snr: 30, dm: 300 }),
  candidateAt({ first: 3000, snr: 12, dm: 2, verdict: 'rfi-low-dm' }),
];

let chromium = {};
beforeAll(async () => {
  chromium = await startBrowser().catch((failure) => {
    if (process.env.CI) throw failure;
    return { failure };
  });
});
beforeEach((context) => context.skip(!chromium.browser, chromium.failure?.message));
afterAll(() => chromium.stop?.());

async function openReport({ candidates = CANDIDATES, ...report }) {
  const path = join(scratchFolder(), 'obs.html');
  const defaults = {
    name: 'obs',
    dms: [0, 500, 1000],
    dmConstant: DM_CONSTANT,
    threshold: 7,
    findings: findingsFrom(candidates),
  };
  await writeReport(path, { ...defaults, ...report }, silentLog);
  return openPage(path);
}

/** Any error on the page, and any request for another file, fails the test. */
async function openPage(path) {
  const page = await chromium.browser.newPage({ viewport: { width: 1280, height: 1200 } });
  page.setDefaultTimeout(60_000);
  // What Chromium says under the C locale, as on many clusters. It is no valid language tag.
  await page.addInitScript(() => Object.defineProperty(navigator, 'language', { value: 'en-US@posix' }));
  const url = pathToFileURL(path).href;
  const problems = [];
  page.on('pageerror', (error) => problems.push(error.message));
  page.on('console', (message) => message.type() === 'error' && problems.push(message.text()));
  page.on('request', (request) => request.url() !== url && problems.push(request.url()));
  onTestFinished(async () => {
    await page.close();
    expect(problems).toEqual([]);
  });
  await page.goto(url);
  return page;
}

const column = (page, number) => page.locator(`#list tbody td:nth-child(${number})`).allTextContents();

/** The middle of the pixels near `colour`, as shares of the plot's width and height from its lower left corner. */
function placeOf(page, id, colour) {
  return page.locator(`#${id}`).evaluate(async (host, colour) => {
    await new Promise(requestAnimationFrame);
    const canvas = host.querySelector('canvas');
    const { offsetLeft, offsetTop, offsetWidth: width, offsetHeight: height } = host.querySelector('.u-over');
    const { data } = canvas.getContext('2d').getImageData(offsetLeft, offsetTop, width, height);
    let [count, x, y] = [0, 0, 0];
    for (let pixel = 0; pixel < width * height; pixel++) {
      if (data[4 * pixel + 3] < 150 || colour.some((part, at) => Math.abs(data[4 * pixel + at] - part) > 12))
        continue;
      [count, x, y] = [count + 1, x + (pixel % width) + 0.5, y + Math.floor(pixel / width) + 0.5];
    }
    return count > 0 ? [x / count / width, 1 - y / count / height] : undefined;
  }, colour);
}

const near = (...shares) => shares.map((share) => expect.closeTo(share, 1));
const [ORANGE, YELLOW, RED] = [
  [230, 159, 0],
  [253, 231, 37],
  [243, 180, 171],
];

test('draws what was flagged where it belongs, with the share of each kind', async () => {
  const counts = new CleaningCounts(64, []);
  counts.add(4000, [
    { first: 2880, end: 3200, firstChannel: 8, endChannel: 24, kind: 'dip' },
    { first: 0, end: 4000, firstChannel: 60, endChannel: 61, kind: 'channel' },
  ]);
  const page = await openReport({
    candidates: [],
    observation: observationWith([]),
    cleaning: counts.summary(),
  });
  expect(await page.locator('#flag-shares span').allTextContents()).toEqual([
    'Lasting RFI 1.6 %',
    'Dips 2 %',
  ]);
  expect(await placeOf(page, 'flag-map', [0, 114, 178])).toEqual(near(0.76, 0.75));
});

test('draws candidates, masked channels and the best burst where they belong', async () => {
  const channelMaskedFractions = Array.from({ length: 64 }, (_, channel) =>
    Number(channel >= 12 && channel < 20),
  );
  const cleaning = { maskedFraction: 0.125, channelMaskedFractions, clippedSpectra: 0 };
  const page = await openReport({ observation: observationWith(CANDIDATES), cleaning });
  expect(await page.textContent('#summary')).toBe(
    '2 astrophysical sources; 3 candidates above S/N 7, 1 labelled as interference',
  );
  expect(await page.textContent('#plot-title')).toContain('#1: S/N 30.0 at DM 300 and 2.0015 s, 4 ms wide');
  expect(await page.locator('canvas:visible').count()).toBe(7);
  expect(await placeOf(page, 'dm-against-time', ORANGE)).toEqual(near(3 / 4, 0.05));
  expect(await placeOf(page, 'snr-against-time', ORANGE)).toEqual(near(3 / 4, 0.25));
  expect(await placeOf(page, 'snr-against-dm', ORANGE)).toEqual(near(0.05, 0.25));
  expect(await placeOf(page, 'bandpass', RED)).toEqual(near(3 / 4, 0.5));
  expect(await placeOf(page, 'waterfall', [200, 204, 211])).toEqual(near(0.5, 3 / 4));
  expect(await placeOf(page, 'dm-time', YELLOW)).toEqual(near(0.5, 0.5));
});

test('sorts, filters by verdict, selects and zooms', async () => {
  const page = await openReport({ observation: observationWith(CANDIDATES) });
  expect(await column(page, 2)).toEqual(['30.00', '12.00', '9.00']);
  await page.click('#list th:has-text("DM")');
  expect(await column(page, 3)).toEqual(['2.000', '300.000', '700.000']);
  await page.click('#list th:has-text("DM")');
  expect(await column(page, 9)).toEqual(['Astrophysical', 'Astrophysical', 'RFI: low DM']);
  await page.click('#list tbody td:text("700.000")');
  expect(await page.textContent('#plot-title')).toContain('#3: S/N 9.0 at DM 700');

  const plot = page.locator('#snr-against-time .u-over');
  await plot.scrollIntoViewIfNeeded();
  const box = await plot.boundingBox();
  const pixelAt = ([x, y]) => [box.x + x * box.width, box.y + (1 - y) * box.height];
  const place = await placeOf(page, 'snr-against-time', ORANGE);
  await page.mouse.move(...pixelAt([0.7, 0.9]));
  await page.mouse.down();
  await page.mouse.move(...pixelAt([0.95, 0.1]), { steps: 3 });
  await page.mouse.up();
  const zoomed = await placeOf(page, 'snr-against-time', ORANGE);
  expect(zoomed).toEqual(near((place[0] - 0.7) / 0.25, (place[1] - 0.1) / 0.8));
  await page.mouse.dblclick(...pixelAt([0.9, 0.9]));
  expect(await placeOf(page, 'snr-against-time', ORANGE)).toEqual(place);
  await page.mouse.click(...pixelAt(place));
  expect(await page.textContent('#plot-title')).toContain('#2: S/N 12.0 at DM 2 ');

  await page.getByLabel('RFI: low DM').uncheck();
  expect(await column(page, 3)).toEqual(['700.000', '300.000']);
  expect(await placeOf(page, 'dm-against-time', ORANGE)).toBeUndefined();
});

test('text from a header or a file name stays text', async () => {
  const text = `</script><img src=x onerror="throw 1"><!-- style --> $& "π"`;
  const observation = observationWith([], { metadata: { sourceName: text }, files: [text] });
  const page = await openReport({ name: text, observation });
  expect(await page.textContent('h1')).toBe(text);
  expect(await page.locator('dd').first().textContent()).toBe(text);
  expect(await page.textContent('#origin')).toContain(text);
  expect(await page.locator('img').count()).toBe(0);
});

test('says so when there are no candidates', async () => {
  const page = await openReport({ observation: observationWith([]), candidates: [], dms: [30] });
  expect(await page.textContent('#summary')).toBe('No candidates above S/N 7');
  expect(await page.locator('h2:visible').allTextContents()).toEqual(['Overview']);
});

test('says why a stream has no pictures', async () => {
  const observation = observationWith([], { seekable: false, spectra: undefined, open: undefined });
  const page = await openReport({ observation, spectra: 4000 });
  expect(await page.locator('#plot-note:visible').textContent()).toContain('the input was a stream');
  expect(await page.textContent('#facts')).toContain('Length4 s');
  expect(await column(page, 1)).toEqual(['1', '2', '3']);
});

test('leads with the sources, and has pictures of a faint burst beside a bright pulsar', async () => {
  const pulses = Array.from({ length: 30 }, (_, turn) =>
    candidateAt({ first: 100 * turn + 50, dm: 71, snr: 50 + turn }),
  );
  const candidates = [...pulses, candidateAt({ first: 3100, snr: 9, dm: 600 })];
  const page = await openReport({ observation: observationWith([]), candidates, top: 3 });
  expect(await page.locator('h2:visible').first().textContent()).toBe('Sources');
  const cells = (number) => page.locator(`#sources td:nth-child(${number})`).allTextContents();
  expect(await cells(3)).toEqual(['30', '1']);
  expect(await cells(4)).toEqual([expect.stringMatching(/^0\.10000\d* ± /), '']);
  expect(await page.locator('#plot-tabs button').allTextContents()).toEqual([
    'source 1 #1',
    'source 2 #31',
    'source 1 #2',
  ]);
  await page.click('#sources tbody tr:nth-child(2)');
  expect(await page.textContent('#plot-title')).toContain('#31: S/N 9.0 at DM 600');
  expect(await page.isVisible('#waterfall canvas')).toBe(true);
  expect(await page.textContent('#list nav span')).toBe('26 to 31 of 31');
  await page.click('#list button:text("Previous")');
  await page.click('#list tbody tr:nth-child(5)');
  expect(await page.textContent('#plot-note')).toContain('dedisp plot FILE --dm 71 --time 2.5515');
});

test("`dedisp search` writes the report, which shows the fixture's burst", async () => {
  const cwd = scratchFolder();
  expect(dedisp(['search', fixture('burst.fil'), '--dm', '300:400'], { cwd }).status).toBe(0);
  const page = await openPage(join(cwd, 'burst.html'));
  const [, dm, seconds] = /at DM ([\d.]+) and ([\d.]+) s/.exec(await page.textContent('#plot-title'));
  // The burst is 4 ms wide, which is the sweep of 4.8 in DM.
  expect(Math.abs(dm - 350)).toBeLessThan(4.8);
  expect(Math.abs(seconds - 1.5)).toBeLessThan(0.002);
  expect(await placeOf(page, 'dm-time', YELLOW)).toEqual(near(0.5, 0.5));
});

test('`dedisp plot` shows a spark only in the raw data, and its PNG has the knot of the bow tie in the middle', async () => {
  // The spark crosses the burst's sweep in the top of the band, 30 ms after it.
  const bursts = [burst(300, 2, 0.004, 30), burst(0, 2.03, 0.002, 150)];
  const files = [saved(await simulatedBytes({ bursts }), 'a<&"é.fil')];
  const { paths } = await plotted([{ files, targets: [{ dm: 300, timeSeconds: 2 }] }]);
  const page = await openPage(paths[1]);
  const highestSigma = async () => Number(/^−2(\d+) σ/.exec(await page.textContent('#waterfall-scale'))[1]);
  expect(await highestSigma()).toBeLessThan(8);
  expect(await placeOf(page, 'dm-time', YELLOW)).toEqual(near(0.5, 0.5));
  await page.click('button:text("Raw")');
  expect(await highestSigma()).toBeGreaterThan(9);

  const knot = await page.evaluate(
    async (base64) => {
      const image = await createImageBitmap(
        new Blob([Uint8Array.from(atob(base64), (byte) => byte.charCodeAt(0))]),
      );
      const context = new OffscreenCanvas(image.width, image.height).getContext('2d');
      context.drawImage(image, 0, 0);
      const { data, width, height } = context.getImageData(650, 92, 426, 492);
      const pixel = new Uint32Array(data.buffer).indexOf(0xff25e7fd);
      return [(pixel % width) / width, pixel / width / height];
    },
    readFileSync(paths[0], 'base64'),
  );
  expect(knot).toEqual(near(0.5, 0.5));
});

test('`dedisp coincide` shows in which beams each event is', async () => {
  const folder = scratchFolder();
  const lists = ['<b>1', '2', '3'].map((name) => join(folder, `${name}.csv`));
  const row = (seconds, dm, snr) => `${seconds},${dm},${snr},${60000 + seconds / 86400},0.004\n`;
  for (const [beam, list] of lists.entries()) {
    writeFileSync(
      list,
      `stime,dm,snr,mjd,width_seconds\n${row(1, 100, 20)}${beam === 0 ? row(4, 300, 9) : ''}`,
    );
  }
  const { outputs } = await coincide(lists, { folder, name: 'all', force: false, log: silentLog });
  const page = await openPage(outputs[1]);
  expect(await page.textContent('#summary')).toBe(
    '2 events in 3 beams: 1 astrophysical, 1 in more than 2 beams',
  );
  expect(await column(page, 9)).toEqual(['<b>1 (9.0)', '<b>1 (20.0), 2 (20.0), …']);
  expect(await placeOf(page, 'beams', [213, 94, 0])).toEqual(near(0.24, 0.5));
  await page.getByLabel('RFI: many beams').uncheck();
  expect(await column(page, 8)).toEqual(['1']);
});
