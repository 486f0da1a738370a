import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { beforeAll, expect, test, vi } from 'vitest';
import { mayHaveGpu } from '../../../src/backends/gpu/adapters.js';
import { dedisp, referenceFile, scratchFolder } from '../../support/cli.js';
import { adapter, describeOnGpu, deviceNumber } from '../../support/gpu.js';
import { longTest, runs } from '../../support/long.js';

const FAULTY = `--import=${new URL('../../support/faulty-gpu.js', import.meta.url).href}`;
const DEVICE = ['--device', String(deviceNumber)];
// The global set-up keeps every other test on the CPU.
beforeAll(() => {
  vi.stubEnv('DEDISP_BACKEND', undefined);
  return () => vi.unstubAllEnvs();
});

/** Few channels, since a software adapter is slow. */
const SMALL = join(mkdtempSync(join(tmpdir(), 'dedisp-test-')), 'small.fil');
const ONE_TRIAL = ['run', SMALL, '--dm', '50', '--duration', '1'];
/** `auto` takes a stream to be long, and so this search to be worth a GPU. */
const LONG_SEARCH = 'run - --dm 0:100:2 --duration 2 --format cand --min-band 1 --threads 1'.split(' ');
beforeAll(() => {
  const band = ['--nchans', '4', '--fch1', '1500', '--foff', '-20', '--nbits', '8', '--tsamp', '0.001'];
  dedisp(['fake', '-o', SMALL, ...band, '--duration', '70', '--burst', 'dm=50,time=1.5,width=0.004,snr=30']);
  return () => rmSync(join(SMALL, '..'), { recursive: true });
});

/** A process that does not end by itself is killed, and has no status. */
function run(args, env = {}) {
  const folder = join(scratchFolder(), 'out');
  const result = dedisp([...args, '-o', folder], {
    env: { ...process.env, ...env },
    input: readFileSync(SMALL),
    timeout: 100_000,
  });
  const names = existsSync(folder) ? readdirSync(folder) : [];
  const products = names.filter((name) => /\.(dat|cand)$/.test(name));
  const files = Object.fromEntries(
    products.map((name) => [name, readFileSync(join(folder, name), 'base64')]),
  );
  // Dawn prints its own remarks on some drivers.
  const lines = result.stderr
    .trim()
    .split('\n')
    .filter(
      (line) =>
        !/^(Warning: |each candidate is final|until the search ends|a burst of up to|alert: |warning: --dm 50 searches)/.test(
          line,
        ),
    );
  return { ...result, lines, names, files };
}

const withFault = (fault, args, env = {}) =>
  run(args, { NODE_OPTIONS: FAULTY, DEDISP_TEST_FAULT: fault, ...env });

describeOnGpu('dedisp on a GPU', () => {
  test('devices lists the adapter', () => {
    const { devices } = JSON.parse(dedisp(['devices', '--json']).stdout);
    expect(devices[deviceNumber]).toMatchObject({
      device: deviceNumber,
      name: adapter.name,
      isReachable: true,
    });
    expect(dedisp(['devices']).stdout).toContain(`device ${deviceNumber}  ${adapter.name}`);
  });

  test.skipIf(mayHaveGpu())('auto passes over software adapters in silence', () => {
    expect(run(ONE_TRIAL).stderr).toMatch(/^[^\n]*\(CPU, [^\n]*\n$/);
  });

  test("two devices write the CPU's time series and candidates", () => {
    const args = ['run', SMALL, '--dm', '40:60:10', '--duration', '10', '--format', 'dat,cand'];
    const [cpu, gpu] = [run([...args, '--backend', 'cpu']), run([...args, ...DEVICE, ...DEVICE])];
    expect(gpu.status, gpu.stderr).toBe(0);
    expect(gpu.stderr).toContain(`WebGPU on ${adapter.name}`);
    expect(gpu.stderr.includes('is no GPU')).toBe(adapter.isSoftware);
    expect(cpu.files['small.cand'].length).toBeGreaterThan(0);
    expect(gpu.files).toEqual(cpu.files);
  });

  longTest('search finds the ASKAP burst', (context) => {
    const file = referenceFile(context, 'askap_frb.fil');
    const { files } = run(['run', file, '--dm', '475', '--duration', '3.5', '--format', 'cand', ...DEVICE]);
    const [snr, , seconds] = atob(files['askap_frb.cand']).split('\t').map(Number);
    expect(snr).toBeGreaterThan(12);
    expect(seconds).toBeCloseTo(2.028, 2);
  });

  test.each([
    [['--device', '99'], 1, /^error: --device 99: the last device is \d+/],
    [['--device', '0', '--backend', 'cpu'], 2, /^error: --device picks a GPU/],
  ])('%s is refused', (flags, status, message) => {
    const result = run([...ONE_TRIAL, ...flags]);
    expect([result.status, result.names]).toEqual([status, []]);
    expect(result.lines).toEqual([expect.stringMatching(message)]);
  });
});

describeOnGpu('a faulty GPU', () => {
  let onCpu = null;

  const FAULTS = [
    ['wrongSums sum', /failed its check: it summed \d+ where the CPU has \d+/],
    ['noCompile', /unknown/],
    ['noDawn', /cannot load Dawn: its binary needs GLIBC_2.99/],
    ['crash', /the driver crashed or hung \(SIGKILL\)/],
  ];

  test.each(FAULTS.slice(0, runs(1, FAULTS.length)))(
    'with %s gives way to the CPU, unless it was asked for',
    (fault, reason) => {
      const auto = withFault(fault, LONG_SEARCH);
      expect(auto.lines).toEqual([expect.stringMatching(reason), expect.stringContaining('(CPU, ')]);
      expect(auto.lines[0]).toContain('using the CPU: ');
      onCpu ??= run([...LONG_SEARCH, '--backend', 'cpu']).files;
      expect(onCpu['stdin.cand']).not.toBe('');
      expect([auto.status, auto.files]).toEqual([0, onCpu]);
      const gpu = withFault(fault, [...ONE_TRIAL, '--backend', 'gpu']);
      expect([gpu.status, gpu.names]).toEqual([1, []]);
      expect(gpu.lines).toEqual([expect.stringMatching(reason)]);
    },
  );

  test('is not even loaded for a short run, or in a Slurm job that has no GPU', () => {
    expect(withFault('crash', ONE_TRIAL).lines).toEqual([expect.stringContaining('(CPU, ')]);
    const { lines } = withFault('crash', LONG_SEARCH, { SLURM_JOB_ID: '7' });
    expect(lines).toEqual(['using the CPU: this Slurm job has no GPU', expect.stringContaining('(CPU, ')]);
  });

  longTest('is taken by auto for a long search while it has no fault', () => {
    expect(withFault('none', LONG_SEARCH).stderr).toContain('(WebGPU on ');
  });

  longTest('fails `devices --check`, which a sound one passes', () => {
    const check = (fault) =>
      dedisp(['devices', '--check', '--max-time', '0'], {
        env: { ...process.env, NODE_OPTIONS: FAULTY, DEDISP_TEST_FAULT: fault },
      });
    expect(check('none')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('and candidates agree'),
    });
    expect(check('wrongSums sum')).toMatchObject({ status: 1, stdout: expect.stringContaining('FAILED: ') });
  });

  longTest('that gets peaks wrong does no search', () => {
    const result = withFault('wrongPeaks', [...ONE_TRIAL, '--format', 'cand', '--backend', 'gpu']);
    expect([result.status, result.names]).toEqual([1, []]);
    expect(result.lines).toEqual([expect.stringMatching(/failed its check: it missed a pulse/)]);
  });

  test.each([
    ['destroyed', /the device was lost/],
    ['invalid', /usage/i],
  ])('that is %s during a run leaves no output, and the process ends', (fault, reason) => {
    const result = withFault(fault, ['run', SMALL, '--dm', '5', '--backend', 'gpu'], {
      DEDISP_TEST_CHUNK_BYTES: String(4 * 8192),
    });
    expect([result.status, result.names]).toEqual([1, []]);
    expect(result.lines).toEqual([expect.stringMatching(reason)]);
  });
});

describeOnGpu('dedisp tune', () => {
  const TUNE = ['tune', SMALL, '--dm', '50', '--duration', '1', '--max-time', '0', '--json'];

  longTest('replaces a damaged cache, which runs ignore, with one that they use', () => {
    const env = { ...process.env, XDG_CACHE_HOME: scratchFolder() };
    const file = join(env.XDG_CACHE_HOME, 'dedisp', 'tuning.json');
    mkdirSync(join(file, '..'));
    writeFileSync(file, '{"formatVersion": 1, "entr');
    const ignoring = run([...ONE_TRIAL, ...DEVICE], env);
    expect([ignoring.status, ignoring.stderr]).toEqual([0, expect.stringContaining(`ignoring ${file}`)]);

    const tuned = JSON.parse(dedisp([...TUNE, ...DEVICE], { env }).stdout);
    expect(tuned.attempts).toEqual([{ settings: tuned.settings, seconds: expect.any(Number) }]);
    const cache = JSON.parse(readFileSync(file, 'utf8'));
    expect(cache.entries[0]).toMatchObject({ settings: tuned.settings, cores: tuned.cores });
    expect(tuned.cores).toBeGreaterThan(0);

    // Only the stored settings can send these rows to the kernel that is broken here.
    const onGpu = [...ONE_TRIAL, '--backend', 'gpu'];
    expect(withFault('wrongSums sum-cached', onGpu, env).status).toBe(0);
    cache.entries[0].settings.fewTerms = 0;
    writeFileSync(file, JSON.stringify(cache));
    expect(withFault('wrongSums sum-cached', onGpu, env).stderr).toContain('failed its check');
  });

  longTest('stores no settings that give wrong sums', () => {
    const env = {
      ...process.env,
      XDG_CACHE_HOME: scratchFolder(),
      NODE_OPTIONS: FAULTY,
      DEDISP_TEST_FAULT: 'wrongSums sum',
    };
    const { status, stderr } = dedisp(TUNE, { env });
    expect([status, stderr]).toEqual([1, expect.stringContaining('no settings gave the right sums')]);
    expect(existsSync(join(env.XDG_CACHE_HOME, 'dedisp'))).toBe(false);
  });
});
