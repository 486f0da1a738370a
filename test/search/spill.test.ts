import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { readPiece, removePieces, SeriesStore, spillPiece } from '../../src/search/detect/spill.js';
import { fixture, scratchFolder } from '../support/cli.js';

test.each([
  ['a folder', scratchFolder],
  ['unusable', () => fixture('burst.fil')],
])('peaks come back whole and in order, and leave no file, where TMPDIR is %s', (kind, folderOf) => {
  const folder = folderOf();
  vi.stubEnv('TMPDIR', folder);
  onTestFinished(() => void vi.unstubAllEnvs());
  const store = new SeriesStore(20);
  const expected = new Map();
  for (let at = 0; at < 200; at++) {
    const series = (at * at) % 7;
    store.push(series, at, -at, at / 3);
    expected.set(series, [...(expected.get(series) ?? []), at, -at, at / 3]);
  }
  expect(new Map([...store.take()].map(([series, numbers]) => [series, Array.from(numbers)]))).toEqual(
    expected,
  );
  store.close();

  const pieces = [8, 20_000].map((length) => Float64Array.from({ length }, (_, at) => at / 7));
  const message = pieces.map((piece) => spillPiece(join(folder, 'peaks'), piece));
  expect(typeof message[0]).toBe(kind === 'a folder' ? 'string' : 'object');
  expect(message.map(readPiece)).toEqual(pieces);
  removePieces(message);
  if (kind === 'a folder') expect(readdirSync(folder, { recursive: true })).toEqual(['peaks']);
});
