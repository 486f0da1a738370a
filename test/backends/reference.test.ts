import { expect, test } from 'vitest';
import { referenceBackend } from '../../src/backends/reference.js';
import { layoutOf, packSpectra, seriesOf } from '../support/series.js';

test('a case worked on paper: scrunch by 2, then two delayed sums', async () => {
  const layout = layoutOf('u4', 2);
  const channels = [
    [1, 2, 3, 4, 5, 6, 7],
    [8, 0, 0, 9, 10, 10, 15],
  ];
  const stage = {
    rowStarts: Int32Array.of(0, 2, 4),
    sources: Int32Array.of(0, 1, 0, 1),
    delays: Int32Array.of(0, 0, 0, 1),
  };
  const passes = [{ downsample: 2, schedule: { stages: [stage] }, trials: Int32Array.of(0, 1) }];
  const bytes = packSpectra(layout, 7, (t, channel) => channels[channel][t]);
  // Scrunched, the channels are 3 7 11 and 8 9 20.
  expect(await seriesOf(referenceBackend, { layout, passes, blockSpectra: 2 }, bytes)).toEqual([
    Float32Array.of(11, 16, 31),
    Float32Array.of(12, 27),
  ]);
});
