// Loaded into every thread. A worker dies, as CRASH says, instead of giving its reply number CRASH_AT.
const { parentPort } = require('node:worker_threads');

const CRASHES = {
  exit: () => process.exit(3),
  throw: () => {
    throw new RangeError('out of luck');
  },
};

if (parentPort) {
  const { postMessage } = parentPort;
  let replies = 0;
  parentPort.postMessage = (...args) => {
    if (++replies === Number(process.env.CRASH_AT)) setImmediate(CRASHES[process.env.CRASH]);
    else postMessage.apply(parentPort, args);
  };
}
