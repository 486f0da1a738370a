// Tasks for the tests of the worker pool.
export function createTaskHandler(config, { thread, memory }) {
  if (config === 'refuse') throw new Error('no handler today');
  return ({ square, fail, exit, store, at, waitAt, countAt }) => {
    const words = new Int32Array(memory.buffer);
    if (countAt !== undefined) Atomics.add(words, countAt / 4, 1);
    if (waitAt !== undefined) Atomics.wait(words, waitAt / 4, 0);
    if (fail) throw new Error(fail);
    if (exit) process.exit(exit);
    if (store) words[at / 4] = store;
    return square === undefined ? thread : config * square ** 2;
  };
}
