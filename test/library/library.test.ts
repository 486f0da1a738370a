import { createReadStream, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import * as library from '../../src/index.js';
import { pull } from '../../src/library/iterators.js';
import { fixture, scratchFolder } from '../support/cli.js';

const { blocks, candidates, dedisperse, open, plan, run, UsageError } = library;
const BURST = fixture('burst.fil');

async function all(items) {
  const found = [];
  for await (const item of items) found.push(item);
  return found;
}

test('the exports are these', () => {
  expect(Object.keys(library).sort().join(' ')).toBe(
    'DedispError UsageError blocks candidates dedisperse open plan run',
  );
});

describe('dedisperse', () => {
  // At this DM, 500 MHz lags 1000 MHz by 4149.3776 × 80.33 × 3e-6 = 1.0 s.
  const band = { frequenciesMhz: [1000, 500], tsampSeconds: 1 };

  test.each([Uint8Array, Int8Array, Uint16Array, Float32Array])(
    'a case worked on paper, as %o',
    async (Samples) => {
      const samples = Samples.of(9, 9, 1, 10, 2, 20, 3, 30).subarray(2);
      expect(await dedisperse({ ...band, samples }, { dm: [0, 80.33, 900] })).toEqual([
        { trial: 0, dm: 0, sampleSeconds: 1, samples: Float32Array.of(11, 22, 33) },
        { trial: 1, dm: 80.33, sampleSeconds: 1, samples: Float32Array.of(21, 32) },
      ]);
    },
  );

  test.each([
    [{ samples: Uint8Array.of(1, 2, 3) }, 'not a whole number of spectra'],
    [{ samples: [1, 2] }, 'must be a Uint8Array'],
    [{ samples: Float32Array.of(1, NaN) }, 'samples[1] is NaN'],
    [{ samples: Uint8Array.of(1, 2), frequenciesMhz: [1000, 0] }, 'frequenciesMhz'],
    [{ samples: Uint8Array.of(1, 2), tsampSeconds: 0 }, 'tsampSeconds'],
  ])('%o is refused', async (spectra, cause) => {
    await expect(dedisperse({ ...band, ...spectra }, { dm: 0 })).rejects.toThrow(cause);
  });
});

test('a stream gives the candidates of the file, and progress is reported', async () => {
  const progress = [];
  const file = await open(BURST);
  const options = { plan: plan(file, { dm: '300:400' }), onProgress: (event) => progress.push(event) };
  const ofFile = await all(candidates(file, options));
  expect(progress.at(-1)).toEqual({ spectraDone: 3500, spectra: 3500 });
  expect(ofFile).toEqual([
    expect.objectContaining({ dm: expect.closeTo(350, -1), timeSeconds: expect.closeTo(1.5, 2) }),
  ]);
  expect(await all(candidates(await open(createReadStream(BURST)), options))).toEqual(ofFile);
});

test('a plan is checked, and is not mixed with the options that make one', async () => {
  const file = await open(BURST);
  const made = plan(file, { dm: [1, 2] });
  await expect(all(blocks(file, { plan: made, dm: 5 }))).rejects.toThrow(UsageError);
  await expect(all(blocks(file, { plan: { passes: [made.passes[0], made.passes[0]] } }))).rejects.toThrow(
    'must ascend',
  );
});

test('an abort ends the loop with its reason', async () => {
  const controller = new AbortController();
  let taken = 0;
  const loop = async () => {
    for await (const _ of blocks(await open(BURST), { dm: '0:100', signal: controller.signal })) {
      taken++;
      controller.abort(new Error('enough'));
    }
  };
  await expect(loop()).rejects.toThrow('enough');
  expect(taken).toBe(1);
});

describe('pull', () => {
  test('the producer waits for the loop, and has ended when the loop is left', async () => {
    const events = [];
    const numbers = pull(async (emit) => {
      try {
        for (let number = 0; ; number++) {
          events.push(`emit ${number}`);
          await emit(number);
        }
      } finally {
        events.push('end');
      }
    });
    for await (const number of numbers) {
      await new Promise((resolve) => setImmediate(resolve));
      events.push(`take ${number}`);
      if (number === 1) break;
    }
    expect(events).toEqual(['emit 0', 'take 0', 'emit 1', 'take 1', 'emit 2', 'end']);
  });

  test("the producer's failure follows its items", async () => {
    const numbers = pull(async (emit) => {
      await emit(1);
      throw new Error('broken');
    });
    expect((await numbers.next()).value).toBe(1);
    await expect(numbers.next()).rejects.toThrow('broken');
  });
});

describe('run', () => {
  test('lists no file for a trial that a stream is too short for', async () => {
    const folder = scratchFolder();
    // DM 9000 sweeps over 7.5 s of the 3.5.
    const { outputs, record } = await run(createReadStream(BURST), { dm: [1, 9000], name: 'b', folder });
    const names = ['b_DM1.00.dat', 'b_DM1.00.inf'];
    expect(outputs).toEqual(names.map((name) => join(folder, name)));
    expect(JSON.parse(readFileSync(record, 'utf8')).outputs.map(({ name }) => name)).toEqual(names);
  });

  test('writes from a stream what it writes from the file', async () => {
    const seriesFrom = async (input) => {
      const { outputs } = await run(input, { dm: 350, name: 'burst', folder: scratchFolder() });
      return readFileSync(outputs[0]);
    };
    expect(await seriesFrom(createReadStream(BURST))).toEqual(await seriesFrom(BURST));
  });

  test.each([
    ['', { dm: 0 }, /name is missing or empty/],
    [Buffer.from('HEADER_START'), { dm: 0 }, /must be a path, an array of paths, or a stream/],
    [BURST, { dm: 0, backend: 'cuda' }, /one of auto, cpu, gpu, but is cuda/],
    [BURST, { dm: 0, formats: 'tim' }, /must be an array/],
    [BURST, { dm: 0, folder: '' }, /--out is empty/],
    [BURST, { dm: 0, downsample: 3501 }, /last 3.5 s, too short .* or scrunch less/],
  ])('names the true cause of a refusal (%#)', async (input, options, message) => {
    await expect(run(input, { folder: scratchFolder(), ...options })).rejects.toThrow(message);
  });
});

describe('plan, called without types,', () => {
  const setup = { frequenciesMhz: [1500, 1499], channelWidthMhz: 1, tsampSeconds: 0.001 };

  test('takes DMs in a typed array', () => {
    expect(plan(setup, { dm: Float64Array.of(10, 9) }).passes[0].dms).toEqual([9, 10]);
  });

  test.each([[['10', '9']], [null], [[true]]])('refuses the DMs %j', (dm) => {
    expect(() => plan(setup, { dm })).toThrow(/a DM must be a number/);
  });

  test.each([
    [{ tsampSeconds: -1 }, /tsampSeconds must be/],
    [{ channelWidthMhz: undefined }, /must have a width/],
    [{ frequenciesMhz: [] }, /frequenciesMhz must list/],
    [{ frequenciesMhz: [1500, 0] }, /each of frequenciesMhz/],
  ])('refuses the set-up %j', (change, message) => {
    expect(() => plan({ ...setup, ...change }, { dm: '0:10' })).toThrow(message);
  });
});

test('a missing argument is wrong usage, and says what to give', async () => {
  const observation = await open(BURST);
  const spectra = { samples: Uint8Array.of(1, 2), frequenciesMhz: [1000, 500], tsampSeconds: 1 };
  for (const [call, message] of [
    [() => run(BURST), /no trials are given/],
    [() => plan(observation), /no trials are given/],
    [() => all(blocks(observation)), /no trials are given/],
    [() => all(candidates(observation)), /no trials are given/],
    [() => dedisperse(spectra), /no trials are given/],
    [() => open(null), /must be a path/],
    [() => plan(), /await open/],
    [() => blocks(BURST, { dm: 0 }), /await open/],
    [() => candidates(Promise.resolve(observation), { dm: 0 }), /await open/],
    [() => dedisperse(spectra.samples, { dm: 0 }), /must be given as/],
  ]) {
    await expect(async () => call()).rejects.toMatchObject({
      name: 'UsageError',
      message: expect.stringMatching(message),
    });
  }
  await observation.close();
});
