// `-shorts`: a `.sdat` holds 16-bit integers, less an offset that only the whole series can tell.
import { open } from 'node:fs/promises';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { Output, Staging } from '../output/output.js';
import { writeFailure } from '../output/series-file.js';

const [LEAST, MOST] = [-(2 ** 15), 2 ** 15 - 1];
/** PRESTO's limit: up to this many times the range of a short, the lowest samples are given up. */
const MOST_EXCESS = 1.5;
const PIECE_SAMPLES = 2 ** 18;

const shortName = (name: string): string => name.replace(/\.dat$/, '.sdat');

/** The same series with a `.sdat` for each `.dat`. They are written as floats, and narrowed at the end. */
export function asShorts(series: Output, log: Log): Output {
  const renamed = (staging: Staging): Staging => ({
    pathOf: (name) => staging.pathOf(shortName(name)),
    finalPathOf: (name) => staging.finalPathOf(shortName(name)),
    withdraw: (name) => staging.withdraw(shortName(name)),
  });
  const names = series.names.map(shortName);
  return {
    names,
    diskBytes: series.diskBytes,
    memoryBytes: series.memoryBytes,
    start: async (staging, pool) => series.start?.(renamed(staging), pool),
    async finish(spectra, staging) {
      await series.finish?.(spectra, renamed(staging));
      for (const name of names.filter((each) => each.endsWith('.sdat'))) {
        const finalPath = staging.finalPathOf(name);
        await narrow(staging.pathOf(name), finalPath, log).catch((error: unknown) => {
          throw error instanceof DedispError ? error : writeFailure(finalPath, error);
        });
      }
    },
    close: async () => series.close?.(),
  };
}

async function narrow(path: string, name: string, log: Log): Promise<void> {
  const file = await open(path, 'r+');
  const floats = new Float32Array(PIECE_SAMPLES);
  async function* pieces(): AsyncGenerator<[first: number, samples: Float32Array]> {
    for (let first = 0; ; ) {
      const { bytesRead } = await file.read(floats, 0, floats.byteLength, 4 * first);
      if (bytesRead < 4) return;
      yield [first, floats.subarray(0, bytesRead >> 2)];
      first += bytesRead >> 2;
    }
  }
  try {
    let [count, sum, least, most] = [0, 0, Infinity, -Infinity];
    for await (const [, samples] of pieces()) {
      count += samples.length;
      for (const sample of samples) {
        sum += sample;
        least = Math.min(least, sample);
        most = Math.max(most, sample);
      }
    }
    if (!(most - least < MOST_EXCESS * (MOST - LEAST)))
      throw new DedispError(
        `${name}: its samples run from ${least} to ${most}, too far for 16 bits; leave out -shorts`,
      );
    const offset = Math.max(
      Math.ceil(most - MOST),
      Math.min(Math.floor(sum / count), Math.floor(least - LEAST)),
    );
    if (least - offset <= LEAST - 1)
      log.warn(`${name}: samples below ${offset + LEAST} do not fit in 16 bits, and are clipped`);
    log.info(`${name}: ${offset} is taken off every sample`);
    for await (const [first, samples] of pieces()) {
      const shorts = Int16Array.from(samples, (sample) => Math.max(LEAST, sample - offset));
      for (let done = 0; done < shorts.byteLength; )
        done += (await file.write(shorts, done, shorts.byteLength - done, 2 * first + done)).bytesWritten;
    }
    await file.truncate(2 * count);
  } finally {
    await file.close();
  }
}
