import { expect, onTestFinished, test, vi } from 'vitest';
import { globals } from 'webgpu';
import { shortlist } from '../../../src/algorithms/choose.js';
import { problemOf } from '../../../src/algorithms/design.js';
import { collector } from '../../../src/backends/collect-sink.js';
import { layOut } from '../../../src/backends/gpu/layout.js';
import { CheckedBackend } from '../../../src/backends/gpu/open.js';
import { Recorder } from '../../../src/backends/gpu/recorder.js';
import { randomSpectra } from '../../../src/backends/gpu/self-test.js';
import { DEFAULT_SETTINGS } from '../../../src/backends/gpu/settings.js';
import { referenceBackend } from '../../../src/backends/reference.js';
import { measure } from '../../../src/bench/measure.js';
import { DispersionLaw } from '../../../src/plan/dispersion.js';
import { memorySource } from '../../../src/spectra.js';
import { describeOnGpu, deviceNumber, gpuBackend } from '../../support/gpu.js';
import { longTest } from '../../support/long.js';
import { layoutOf, seriesOf } from '../../support/series.js';

function jobOf(channels, trials, dmStep, algorithm) {
  const frequenciesMhz = Float64Array.from(
    { length: channels },
    (_, channel) => 1500 - (channel * 400) / channels,
  );
  const law = new DispersionLaw(frequenciesMhz, 1e-3);
  const dms = Array.from({ length: trials }, (_, trial) => trial * dmStep);
  const problem = problemOf({ law, dms, downsample: 1, sampleType: 'u2', maxError: 0.55 });
  const { schedule } = shortlist(problem, algorithm).choose();
  const passes = [{ downsample: 1, schedule, trials: Int32Array.from(dms.keys()) }];
  return { layout: layoutOf('u2', channels), passes, memoryBytes: 2 ** 30 };
}

async function opened(options) {
  const backend = await gpuBackend(options);
  onTestFinished(() => backend.close());
  return backend;
}

function watch(prototype, name) {
  const original = prototype[name];
  prototype[name] = vi.fn(original);
  onTestFinished(() => {
    prototype[name] = original;
  });
  return prototype[name].mock;
}

describeOnGpu('a device', () => {
  test('sums 32768 channels within limits far below the defaults', async () => {
    const limits = { bufferBytes: 2 ** 20, groupsPerDimension: 100, groupThreads: 128, groupBytes: 2048 };
    const backend = await opened({ limits, settings: { words: 1 } });
    const buffers = watch(globals.GPUDevice.prototype, 'createBuffer');
    const dispatches = watch(globals.GPUComputePassEncoder.prototype, 'dispatchWorkgroups');
    const job = { ...jobOf(32768, 3, 9, 'direct'), spectra: 70 };
    const bytes = randomSpectra(job.layout, job.spectra);
    const series = await seriesOf(backend, job, bytes);
    expect(series.map(({ length }) => length)).toEqual([70, 56, 41]);
    expect(series).toEqual(await seriesOf(referenceBackend, job, bytes));
    expect(Math.max(...buffers.calls.map(([{ size }]) => size))).toBeLessThanOrEqual(2 ** 20);
    expect(Math.max(...dispatches.calls.flat())).toBe(100);
  });

  const loadsNothingPastTheEnd = (kernel) => async () => {
    // WebGPU would hide such a load, so here it spoils every later sum of its thread.
    const { createShaderModule } = globals.GPUDevice.prototype;
    const load = 'return input[term.address + wrapped(term.word + word, params.ringWords)];';
    const watched = `let at = term.address + wrapped(term.word + word, params.ringWords);
      overread = max(overread, u32(at >= arrayLength(&input))); return input[at];`;
    let rewritten = 0;
    watch(globals.GPUDevice.prototype, 'createShaderModule');
    globals.GPUDevice.prototype.createShaderModule.mockImplementation(function (shader) {
      rewritten += Number(shader.code.includes(load));
      const code = shader.code.replace(load, watched).replace('word] = value;', 'word] = value + overread;');
      return createShaderModule.call(this, { ...shader, code: `${code}\nvar<private> overread: u32;` });
    });
    const backend = await opened({ kernel, settings: { threads: 64, rows: 2, words: 7 } });
    const job = { ...jobOf(16, 6, 9, 'subband'), spectra: 200, blockSpectra: 64 };
    const bytes = randomSpectra(job.layout, job.spectra);
    expect(await seriesOf(backend, job, bytes)).toEqual(await seriesOf(referenceBackend, job, bytes));
    expect(rewritten).toBe(1);
  };
  test('loads nothing past the end of a buffer in sum-cached', loadsNothingPastTheEnd('sum-cached'));
  longTest('loads nothing past the end of a buffer in sum-tiled', loadsNothingPastTheEnd('sum-tiled'));

  test('is tested once for jobs of one shape, whatever their length', async () => {
    const cpu = { run: vi.fn(referenceBackend.run) };
    const backend = new CheckedBackend(await opened({ settings: { tiledTerms: 0 } }), cpu);
    const run = (channels, spectra) => {
      const job = { ...jobOf(channels, 2, 5, 'direct'), spectra };
      return backend.run(job, memorySource(job.layout, randomSpectra(job.layout, spectra)), []);
    };
    await run(16, 200);
    await run(16, 300);
    expect(cpu.run).toHaveBeenCalledTimes(1);
    await run(20, 300);
    expect(cpu.run).toHaveBeenCalledTimes(2);
  });

  test('is benchmarked with its read-back', async () => {
    const receiver = { bits: 2, channels: 16, fch1Mhz: 1500, foffMhz: -1, tsampSeconds: 1e-3 };
    const { transferredBytes, planeBytes } = await measure(receiver, 20, {
      dm: [0, 5],
      devices: [deviceNumber],
      threads: 1,
    });
    // Sums of sixteen 2-bit samples come back as bytes.
    expect(transferredBytes.readBack).toBeGreaterThanOrEqual(planeBytes / 4);
  });

  test('makes no more buffers or pipelines for longer data, and reports its steps', async () => {
    const backend = await opened({ settings: { tiledTerms: 0 } });
    const buffers = watch(globals.GPUDevice.prototype, 'createBuffer');
    const pipelines = watch(globals.GPUDevice.prototype, 'createComputePipeline');
    const job = { ...jobOf(16, 4, 5, 'direct'), blockSpectra: 64 };
    const run = (spectra) =>
      backend.run(job, memorySource(job.layout, randomSpectra(job.layout, spectra)), [collector(() => {})]);
    await run(640);
    const [made, compiled] = [buffers.calls.length, pipelines.calls.length];
    const { stepSeconds, transferredBytes } = await run(6400);
    // How many results are on their way at once depends on timing.
    expect(buffers.calls.length - made).toBeLessThanOrEqual(made + 2);
    expect(pipelines.calls.length).toBe(compiled);
    expect(transferredBytes.uploaded).toBeGreaterThan(4 * 6400);
    expect(transferredBytes.readBack).toBeGreaterThanOrEqual(4 * 6400);
    if (backend.gpus[0].device.features.has('timestamp-query')) expect(stepSeconds.sum).toBeGreaterThan(0);
  });

  test('is given later blocks while a sink is busy with the first', async () => {
    const backend = await opened({ settings: { tiledTerms: 0 } });
    const job = { ...jobOf(16, 1, 0, 'direct'), blockSpectra: 64 };
    const copies = watch(globals.GPUCommandEncoder.prototype, 'copyBufferToBuffer');
    const slow = collector(() =>
      vi.waitFor(() => expect(copies.calls.length).toBeGreaterThanOrEqual(3), 60_000),
    );
    const { spectra } = await backend.run(job, memorySource(job.layout, randomSpectra(job.layout, 640)), [
      slow,
    ]);
    expect(spectra).toBe(640);
  });

  test('gives no result after a fault, even one that an earlier wait has reported', async () => {
    const [gpu] = (await opened()).gpus;
    const recorder = new Recorder(gpu);
    const buffer = recorder.buffers.create(16);
    recorder.upload(buffer, new Uint8Array(32));
    await expect(recorder.finished()).rejects.toThrow(/size/);
    const use = vi.fn();
    await expect(recorder.read(buffer, 16)(use)).rejects.toThrow(/size/);
    expect(use).not.toHaveBeenCalled();
  });

  test('that is destroyed at any block delivers only right samples, and fails', async () => {
    const job = { ...jobOf(16, 1, 0, 'direct'), blockSpectra: 64 };
    for (const fatalBlock of [0, 3]) {
      const backend = await opened({ settings: { tiledTerms: 0 } });
      const samples = [];
      const destroying = collector(([block]) => {
        samples.push(...block.samples);
        if (block.start === 64 * fatalBlock) backend.gpus[0].device.destroy();
      });
      const threes = memorySource(job.layout, new Uint8Array(4 * 6400).fill(0xff));
      await expect(backend.run(job, threes, [destroying])).rejects.toThrow('the device was lost');
      expect(new Set(samples)).toEqual(new Set([16 * 3]));
    }
  });
});

test('a layout stays within the memory given, with shorter blocks', () => {
  const job = jobOf(1024, 300, 1, 'subband');
  const ample = layOut(job, [DEFAULT_SETTINGS], 2 ** 27);
  const tight = layOut({ ...job, memoryBytes: ample.bytes / 4 }, [DEFAULT_SETTINGS], 2 ** 27);
  expect(tight.bytes).toBeLessThanOrEqual(ample.bytes / 4);
  expect(tight.blockSamples[0]).toBeLessThan(ample.blockSamples[0]);
});

test('a sweep that no buffer can hold is refused', () => {
  expect(() => layOut(jobOf(8, 2, 90_000, 'direct'), [DEFAULT_SETTINGS], 2 ** 16)).toThrow(
    'lower the highest DM',
  );
});

test('sub-band rows go to the tiled kernel, and those whose delays spread too far to the cached one', () => {
  const kernelsOf = (job) =>
    layOut(job, [DEFAULT_SETTINGS], 2 ** 27).passes[0].tasks.flatMap((task) =>
      task.launches.map(({ kernel }) => kernel),
    );
  expect(kernelsOf(jobOf(1024, 300, 0.5, 'subband'))).toContain('sum-tiled');
  expect(kernelsOf(jobOf(64, 16, 3000, 'direct'))).not.toContain('sum-tiled');
});

test('devices get trials of nearly equal cost', () => {
  const job = jobOf(256, 200, 1, 'subband');
  const passes = [1, 2, 4].map((downsample) => ({ ...job.passes[0], downsample }));
  const layout = layOut({ ...job, passes }, Array(3).fill(DEFAULT_SETTINGS), 2 ** 27);
  const costs = [0, 0, 0];
  for (const { device, pass, firstTrial, endTrial } of layout.passes.flatMap(({ tasks }) => tasks)) {
    costs[device] += (endTrial - firstTrial) / passes[pass].downsample;
  }
  // 200 × (1 + 1/2 + 1/4) / 3
  for (const cost of costs) expect(Math.abs(cost - 116.7)).toBeLessThan(3);
});
