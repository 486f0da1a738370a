import { expect, test } from 'vitest';
import { StreamHistory } from '../../src/input/history.js';
import { memorySource } from '../../src/spectra.js';
import { layoutOf } from '../support/series.js';

const layout = layoutOf('u8', 1000);
const bytes = Buffer.from(Uint32Array.from({ length: 2_000_000 }, (_, at) => at).buffer);

test.each([0, 2, 32])(
  'with %d MiB of memory, a stream is read again as far back as it was kept',
  async (mebibytes) => {
    const history = new StreamHistory(layout, mebibytes * 2 ** 20);
    const source = history.record(memorySource(layout, bytes));
    for (let end = 800; end <= 8000; end += 800) {
      await source.read(new Uint8Array(800_000));
      const first = Math.max(0, end - 2500);
      history.forgetBefore(first);
      const again = Buffer.alloc(3_000_000);
      expect(await (await history.open({ first, end: end + 100 })).read(again)).toBe(end - first);
      expect(again.subarray(0, 1000 * (end - first)).equals(bytes.subarray(1000 * first, 1000 * end))).toBe(
        true,
      );
    }
    await expect((await history.open({ first: 0, end: 1 })).read(new Uint8Array(1000))).rejects.toThrow(
      /no longer kept/,
    );
    history.close();
  },
);
