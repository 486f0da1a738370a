import { Readable } from 'node:stream';
import { describe, expect, it } from 'vitest';
import { run } from '../../src/index.js';
import { gaussianSnr } from '../../src/search/peaks/judge.js';
import { simulatedFile } from '../../src/simulate/source.js';
import { dedisp, scratchFolder } from '../support/cli.js';
import { longTest } from '../support/long.js';
import { saved } from '../voltage/support.js';

const RECEIVER = { bits: 8, channels: 64, fch1Mhz: 800, foffMhz: -0.5 };
const sweepSeconds = (dm) => (dm / 0.000241) * (768.5 ** -2 - 800 ** -2);

async function bytesOf(tsampSeconds, seconds, bursts, losses) {
  const pieces = [];
  for await (const piece of simulatedFile({
    ...RECEIVER,
    tsampSeconds,
    spectra: seconds / tsampSeconds,
    seed: 3,
    bursts,
    losses,
  }))
    pieces.push(piece);
  return Buffer.concat(pieces);
}

describe('alerts', () => {
  // The highest trial's sweep lasts 2.2 s, and a frame of the 20 ms boxcars 2.5 s.
  it('come within two seconds of the sweep, once for each burst, and change no candidate', async () => {
    const tsampSeconds = 0.0005;
    const bursts = [
      { timeSeconds: 0.5, dm: 100, widthSeconds: 0.02, snr: 20 },
      { timeSeconds: 3, dm: 1500, widthSeconds: 0.002, snr: 300 },
      { timeSeconds: 6, dm: 3000, widthSeconds: 0.02, snr: 14 },
    ];
    const bytes = await bytesOf(tsampSeconds, 10, bursts);
    const headerBytes = bytes.length - (64 * 10) / tsampSeconds;
    const alerts = [];
    let wake = () => {};
    // It sends no more until the burst is announced, so a late alert never comes.
    async function* live() {
      let sent = 0;
      for (const [count, { timeSeconds, dm }] of bursts.entries()) {
        const end = headerBytes + 64 * Math.floor((timeSeconds + sweepSeconds(dm) + 2) / tsampSeconds);
        yield bytes.subarray(sent, end);
        sent = end;
        while (alerts.length <= count)
          await new Promise((resolve) => {
            wake = resolve;
          });
      }
      yield bytes.subarray(sent);
    }
    const onAlert = (alert) => {
      alerts.push(alert);
      wake();
    };
    const folder = scratchFolder();
    const options = { dm: '0:4000:20', minBand: 1, formats: ['cand'], rfi: 'auto', threads: 1, folder };
    const { candidates } = await run(live(), { ...options, onAlert });

    expect(alerts.length).toBe(3);
    for (const [at, { timeSeconds, dm, widthSeconds }] of bursts.entries()) {
      expect(Math.abs(alerts[at].timeSeconds - timeSeconds)).toBeLessThan(widthSeconds + 0.005);
      expect(Math.abs(sweepSeconds(alerts[at].dm - dm))).toBeLessThan(2 * widthSeconds + 0.005);
    }
    expect(candidates).toEqual((await run(saved(folder, 'a.fil', [bytes]), options)).candidates);
  });

  it('are not raised by noise among lost data', async () => {
    const losses = Array.from({ length: 20 }, (_, at) => ({
      startSeconds: 1 + 0.1 * at,
      durationSeconds: 0.06,
    }));
    const bytes = await bytesOf(
      0.0005,
      6,
      [{ timeSeconds: 4.5, dm: 50, widthSeconds: 0.002, snr: 12 }],
      losses,
    );
    const times = [];
    const options = {
      dm: '0:100:1',
      minBand: 1,
      formats: ['cand'],
      rfi: 'auto',
      threads: 1,
      folder: scratchFolder(),
    };
    await run(Readable.from([bytes]), {
      ...options,
      onAlert: ({ timeSeconds }) => void times.push(timeSeconds),
    });
    expect(times).toEqual([expect.closeTo(4.5, 2)]);
  });

  longTest('are on standard error, or if asked rows of the live table or lines of JSON', async () => {
    const input = await bytesOf(0.0005, 4, [{ timeSeconds: 1, dm: 300, widthSeconds: 0.002, snr: 30 }]);
    const search = (...flags) =>
      dedisp(['search', '-', '--dm', '0:500', '--no-report', ...flags], { input, cwd: scratchFolder() });
    const verdictsOf = ({ stdout }) =>
      stdout
        .split('\n')
        .slice(1, 3)
        .map((row) => row.split(' ').at(-1));
    const plain = search();
    expect(plain.stderr).toMatch(/^alert: snr=\S+ dm=\S+ time=(0\.99|1\.00)\d+ .*verdict=astrophysical$/m);
    expect(verdictsOf(plain)).toEqual(['astrophysical', '']);
    expect(verdictsOf(search('--alerts'))).toEqual(['alert', 'astrophysical']);
    expect(search('--no-alerts').stderr).not.toContain('alert');
    expect(JSON.parse(search('--alerts', '--json').stdout.split('\n')[0]).alert.timeSeconds).toBeCloseTo(
      1,
      2,
    );
  });
});

// The chance that a sum of k exponential powers exceeds x is e⁻ˣ Σ xⁿ/n! over n < k. That of a Gaussian 6σ is 9.87 × 10⁻¹⁰.
it.each([20, 300])(
  'the power of %i voltages passes an S/N as seldom as Gaussian noise passes its equivalent',
  (voltages) => {
    let snr = 6;
    while (gaussianSnr(snr, voltages) < 6) snr += 0.001;
    const sum = voltages + snr * Math.sqrt(voltages);
    let [chance, term] = [0, Math.exp(-sum)];
    for (let n = 0; n < voltages; term *= sum / ++n) chance += term;
    expect(chance / 9.87e-10).toBeGreaterThan(0.5);
    expect(chance / 9.87e-10).toBeLessThan(1.1);
  },
);
