// The host's share of a GPU run. Dawn's null back end takes every command and computes nothing, like an infinitely
// fast device. Usage: npm run bench:gpu-host [-- SETUP [search|series]], with a set-up of `dedisp bench`.
import { globals } from 'webgpu';
import { GpuBackend } from '../../dist/backends/gpu/backend.js';
import { openGpu } from '../../dist/backends/gpu/gpu.js';
import { NULL_SINK } from '../../dist/backends/null-sink.js';
import { BENCH_SETUPS } from '../../dist/bench/setups.js';
import { bareObservation } from '../../dist/input/observation.js';
import { configOf } from '../../dist/run/config.js';
import { runPipeline } from '../../dist/run/pipeline.js';
import { planRun } from '../../dist/run-plan/run-plan.js';
import { searchOutput } from '../../dist/search/output.js';
import { simulatedFormat } from '../../dist/simulate/simulation.js';
import { memorySource } from '../../dist/spectra.js';
import { WorkerPool } from '../../dist/workers/pool.js';
import { mainThreadSeconds } from '../../dist/workers/trace.js';
import { machine, printHeading, printRow, short } from './timing.js';

const [name = 'htru', work = 'search'] = process.argv.slice(2);
const setup = BENCH_SETUPS[name];

/** [kernel] the workgroups of each of its dispatches. */
const dispatches = new Map();
let kernel;
let submissions = 0;

function before(prototype, method, watch) {
  const original = prototype[method];
  prototype[method] = function (...args) {
    watch(...args);
    return original.apply(this, args);
  };
}
before(globals.GPUComputePassEncoder.prototype, 'setPipeline', (pipeline) => {
  kernel = pipeline;
});
before(globals.GPUComputePassEncoder.prototype, 'dispatchWorkgroups', (x, y) => {
  if (!dispatches.has(kernel)) dispatches.set(kernel, []);
  dispatches.get(kernel).push(x * y);
});
before(globals.GPUQueue.prototype, 'submit', () => submissions++);
// Nothing is copied back either, so the count of peaks would be whatever the memory held.
const { getMappedRange } = globals.GPUBuffer.prototype;
globals.GPUBuffer.prototype.getMappedRange = function (...args) {
  return new Uint8Array(getMappedRange.apply(this, args)).fill(0, 0, 4).buffer;
};

const spectra = Math.round(setup.seconds / setup.tsampSeconds);
const { layout, frequenciesMhz, channelWidthMhz, tsampSeconds } = simulatedFormat({
  ...setup,
  spectra,
  seed: 1,
});
const zeros = new Uint8Array(2 ** 12 * setup.channels * setup.bits);
const observation = bareObservation(
  { name, layout, frequenciesMhz, channelWidthMhz, tsampSeconds, spectra },
  async (range = { first: 0, end: spectra }) => memorySource(layout, zeros, range),
);
const task = work === 'search' ? 'search' : 'dedisperse';
const config = configOf({ ...setup.trials, rfi: 'off' }, { hasOwnOutputs: true, task });
const pool = new WorkerPool(config.threads);
const backend = new GpuBackend({
  pool,
  gpus: [await openGpu({ api: 'null', name: 'Null', isSoftware: false })],
});

let started;
function outputs(plan) {
  started = { main: mainThreadSeconds(), ms: performance.now() };
  return task === 'search'
    ? [searchOutput(plan, { ...config, maxWidthSeconds: plan.maxWidthSeconds, formats: [] })]
    : [{ names: [], start: async () => NULL_SINK }];
}
const pipeline = { open: () => observation, plan: (opened) => planRun(opened, config), outputs };
await runPipeline(pipeline, config, { pool, backend });
const seconds = [(performance.now() - started.ms) / 1000, mainThreadSeconds() - started.main].map(short);
await backend.close().finally(() => pool.close());

const byName = {};
for (const [{ label }, groups] of dispatches) byName[label] = [...(byName[label] ?? []), ...groups];
console.log(
  `${machine()}; ${name}, ${work}, after planning: ${seconds[0]} s, ${seconds[1]} s of main thread.`,
);
console.log(`${Object.values(byName).flat().length} dispatches in ${submissions} submissions.\n`);
printHeading('Kernel', 'Dispatches', 'Median workgroups');
for (const [label, groups] of Object.entries(byName)) {
  printRow(label, groups.length, groups.sort((a, b) => a - b)[groups.length >> 1]);
}
