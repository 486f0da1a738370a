import { afterAll, describe, expect, it } from 'vitest';
import { ThreadBudget } from '../../src/workers/budget.js';
import { SharedMemory } from '../../src/workers/memory.js';
import { WorkerPool } from '../../src/workers/pool.js';

const TASKS = new URL('tasks.js', import.meta.url).href;
const pool = new WorkerPool(2);
afterAll(() => pool.close());

const word = (address) => new Int32Array(pool.memory.buffer, address, 1);
function release(address) {
  Atomics.store(word(address), 0, 1);
  Atomics.notify(word(address), 0);
}

describe('the worker pool', () => {
  it('returns results in the order of the tasks, by the config of each runner', async () => {
    const tasks = [1, 2, 3, 4].map((square) => ({ square }));
    const lists = [1, 10].map((factor) => pool.open(TASKS, factor).runAll(tasks));
    expect(await Promise.all(lists)).toEqual([
      [1, 4, 9, 16],
      [10, 40, 90, 160],
    ]);
    expect(await pool.open(TASKS, 1).runAll([])).toEqual([]);
  });

  it('finishes a later list while a thread is held by an earlier one', async () => {
    const waitAt = pool.memory.allocate(4);
    const held = pool.open(TASKS, 1).run({ waitAt });
    const threads = await pool.open(TASKS, 1).runAll([{}, {}, {}]);
    release(waitAt);
    expect(threads).toEqual(Array(3).fill(1 - (await held)));
  });

  it('lets a task write to memory that was allocated after its runner was opened', async () => {
    const runner = pool.open(TASKS, 1);
    await runner.runAll([{}, {}]);
    const at = pool.memory.allocate(2 ** 24) + 2 ** 24 - 4;
    await runner.run({ store: 7, at });
    expect(word(at)[0]).toBe(7);
  });

  it('starts no more tasks after an abort, and waits for those that run', async () => {
    const [waitAt, countAt, at] = [4, 4, 4].map((bytes) => pool.memory.allocate(bytes));
    const stop = new AbortController();
    const running = pool.open(TASKS, 1).runAll(Array(9).fill({ waitAt, countAt, store: 5, at }), stop.signal);
    await expect.poll(() => Atomics.load(word(countAt), 0)).toBe(2);
    stop.abort(new Error('stopped'));
    setTimeout(() => release(waitAt), 20);
    await expect(running).rejects.toThrow('stopped');
    expect([word(countAt)[0], word(at)[0]]).toEqual([2, 5]);
  });

  it('passes on the error of a task or a handler, and goes on', async () => {
    const runner = pool.open(TASKS, 1);
    await expect(runner.runAll([{}, { fail: 'disk full' }, {}, {}])).rejects.toThrow('disk full');
    await expect(pool.open(TASKS, 'refuse').runAll([{}, {}, {}])).rejects.toThrow('no handler today');
    expect(await runner.run({ square: 3 })).toBe(9);
  });

  it('fails the open runners when a thread crashes, and gives later ones new threads', async () => {
    const [crashing, bystander] = [pool.open(TASKS, 1), pool.open(TASKS, 1)];
    await expect(crashing.run({ exit: 3 })).rejects.toThrow(
      'a worker thread crashed: it ended with status 3',
    );
    await expect(bystander.run({})).rejects.toThrow('crashed');
    expect(await pool.open(TASKS, 2).run({ square: 3 })).toBe(18);
  });
});

describe('a pool of many threads', () => {
  it('starts more than four only while tasks wait, and no more than they can use', async () => {
    const large = new WorkerPool(64, undefined, 64);
    const [waitAt, countAt] = [4, 4].map((bytes) => large.memory.allocate(bytes));
    const words = new Int32Array(large.memory.buffer);
    const runner = large.open(TASKS, 1);
    await runner.runAll([{}, {}]);
    expect(large.startedThreads).toBe(4);
    const held = runner.runAll(Array(6).fill({ waitAt, countAt }));
    await expect.poll(() => Atomics.load(words, countAt / 4), { timeout: 20000 }).toBe(6);
    Atomics.store(words, waitAt / 4, 1);
    Atomics.notify(words, waitAt / 4);
    expect(new Set(await held).size).toBe(6);
    expect(large.startedThreads).toBeLessThanOrEqual(8);
    await large.close();
  });

  it('keeps a module that is slow to warm up on the first threads, until its time makes up for more', async () => {
    const large = new WorkerPool(6, undefined, 6);
    const [waitAt, countAt] = [4, 4].map((bytes) => large.memory.allocate(bytes));
    const words = new Int32Array(large.memory.buffer);
    const slow = large.open(TASKS, 1, { warmUpSeconds: 1000 });
    /** Holds six tasks until `taken` of them run, and some more time. */
    const threadsOfSix = async (taken) => {
      words[waitAt / 4] = words[countAt / 4] = 0;
      const held = slow.runAll(Array(6).fill({ waitAt, countAt }));
      await expect.poll(() => Atomics.load(words, countAt / 4), { timeout: 20000 }).toBe(taken);
      await new Promise((resolve) => setTimeout(resolve, 100));
      Atomics.store(words, waitAt / 4, 1);
      Atomics.notify(words, waitAt / 4);
      return [...new Set(await held)].sort();
    };
    expect(await threadsOfSix(6)).toEqual([0, 1, 2, 3, 4, 5]);
    large.budget.shareDone = 0.5;
    expect(await threadsOfSix(4)).toEqual([0, 1, 2, 3]);
    large.budget.spend(TASKS, 10000);
    expect(await threadsOfSix(5)).toEqual([0, 1, 2, 3, 4]);
    await large.close();
  });

  it('is worth three threads for each 5 s that its tasks are expected to take', () => {
    const budget = new ThreadBudget();
    expect(budget.threads).toBe(Infinity);
    budget.shareDone = 0;
    expect(budget.threads).toBe(4);
    // The first four threads take 1 s to start. An eighth of the run took 3.2 s, so all of it takes 25.6 s.
    budget.spend('sums', 4.2);
    budget.shareDone = 1 / 8;
    expect(budget.threads).toBe(4 + 15);
    expect(budget.threadsFor('sums', {})).toBe(Infinity);
    expect(budget.threadsFor('flags', { warmUpSeconds: 0.3 })).toBe(4);
    expect(budget.threadsFor('sums', { warmUpSeconds: 0.3, mostThreads: 1 })).toBe(1);
  });
});

describe('the shared memory', () => {
  it('reuses the first gap that fits, zeroed', () => {
    const memory = new SharedMemory();
    expect([100, 1, 64].map((bytes) => memory.allocate(bytes))).toEqual([0, 128, 192]);
    new Uint8Array(memory.buffer, 0, 256).fill(9);
    memory.free(0);
    memory.free(128);
    expect([200, 192].map((bytes) => memory.allocate(bytes))).toEqual([256, 0]);
    expect([...new Uint8Array(memory.buffer, 190, 4)]).toEqual([0, 0, 9, 9]);
  });

  it('refuses more than the kernels can address', () => {
    expect(() => new SharedMemory().allocate(5 * 2 ** 30)).toThrow(
      'can address 4 GiB, and this run needs 5.0',
    );
  });
});
