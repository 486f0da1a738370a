// Loaded with --import, this makes the GPU of a dedisp process go wrong in the way that DEDISP_TEST_FAULT names.
import assert from 'node:assert';
import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { isMainThread } from 'node:worker_threads';

const faults = {
  /** The named kernel adds one too many. */
  wrongSums(globals, kernel) {
    rewriteShader(
      globals,
      kernel,
      'output[row.address + word] = value;',
      'output[row.address + word] = value + 1u;',
    );
  },
  wrongPeaks: (globals) =>
    rewriteShader(globals, 'detect-boxcars', 'sum * scales[width]', '0.9 * sum * scales[width]'),
  noCompile: (globals) => rewriteShader(globals, 'unpack', 'workgroupBarrier()', 'unknown()'),
  /** Once the check is over and the first blocks are written. */
  destroyed: (globals) => duringRun(globals, (device) => device.destroy()),
  invalid: (globals) => duringRun(globals, (device) => device.createBuffer({ size: 4, usage: 0 })),
};

function around(prototype, name, change) {
  const original = prototype[name];
  prototype[name] = function (...args) {
    return change.call(this, (...changed) => original.apply(this, changed), ...args);
  };
}

function rewriteShader({ GPUDevice }, label, text, replacement) {
  around(GPUDevice.prototype, 'createShaderModule', (create, shader) =>
    create(
      shader.label.includes(label) ? { ...shader, code: shader.code.replace(text, replacement) } : shader,
    ),
  );
}

/** At the fifth upload of the size of the run's chunks, which is not that of the check's. */
function duringRun({ GPUDevice, GPUQueue }, action) {
  let device;
  let chunks = 0;
  around(GPUDevice.prototype, 'createBuffer', function (create, descriptor) {
    device = this;
    return create(descriptor);
  });
  around(GPUQueue.prototype, 'writeBuffer', (write, ...args) => {
    const isChunk =
      args[2] instanceof Uint8Array && args[2].length === Number(process.env.DEDISP_TEST_CHUNK_BYTES);
    if (isChunk && ++chunks === 5) action(device);
    return write(...args);
  });
}

/** Makes the adapters pass for hardware, so that `auto` takes one. */
function disguise() {
  const { existsSync } = fs;
  fs.existsSync = (path) => path === '/dev/nvidia0' || existsSync(path);
  syncBuiltinESMExports();
  if (!process.send) return;
  const send = process.send.bind(process);
  const wanted = ({ name }) => name.includes(process.env.DEDISP_TEST_ADAPTER ?? '');
  process.send = (survey, done) => {
    const adapters = survey.adapters.filter(wanted).map((adapter) => ({ ...adapter, isSoftware: false }));
    return send({ ...survey, adapters }, done);
  };
}

const [fault, argument] = (process.env.DEDISP_TEST_FAULT ?? '').split(' ');
if (isMainThread) {
  disguise();
  if (fault === 'noDawn') process.dlopen = () => assert.fail("version `GLIBC_2.99' not found");
  else if (fault === 'crash' && process.send) process.kill(process.pid, 'SIGKILL');
  else faults[fault]?.((await import('webgpu')).globals, argument);
}
