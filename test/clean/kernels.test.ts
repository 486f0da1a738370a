// The plain form of each kernel of `--rfi auto`, and the kernel held against it on random shapes.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { StepResources } from '../../src/clean/step.js';
import { runs } from '../support/long.js';
import { seededRandom } from '../support/series.js';
import { meanOf, range, sumOf, testPool, varianceOf } from './support.js';

const kept = (values) => values.filter((value) => !Number.isNaN(value));
const columnOf = (rows, column) => rows.map((row) => row[column]);

/** Calls `check` with 1 to 16 rows of 32 to 96 floats, of which `gaps` are NaN, and the means to place and read arrays. */
function onRandomTiles(check) {
  const shapes = [
    fc.integer({ min: 1, max: 16 }),
    fc.constantFrom(32, 64, 96),
    fc.constantFrom(0, 0.01, 0.4),
  ];
  const property = fc.property(...shapes, fc.integer(), (count, width, gaps, seed) => {
    const workspace = new StepResources(testPool());
    const random = seededRandom(seed);
    const table = (rows, low, high, share = 0) =>
      range(0, rows).map(() =>
        range(0, width).map(() =>
          random() < share ? Number.NaN : Math.fround(low + (high - low) * random()),
        ),
      );
    const put = (values, type = Float32Array) => {
      const array = workspace.allocate(type, values.flat().length);
      array.set(values.flat());
      return array.byteOffset;
    };
    const room = (length, type = Float32Array) => workspace.allocate(type, length);
    const rows = table(count, -4, 4, gaps);
    // Gains, of which some are masked, baselines, their slopes, and couplings.
    const levels = [
      ...table(1, 0.5, 2, 0.1),
      ...table(1, -1, 1),
      ...table(1, -0.01, 0.01),
      ...table(1, 0.5, 1.5),
    ];
    const levelled = rows.map((row) =>
      row.map((x, c) => (x - levels[1][c] - 24 * levels[2][c]) * levels[0][c]),
    );
    check({
      ...workspace.kernels,
      rows,
      count,
      width,
      bytes: 4 * width,
      levels,
      levelled,
      table,
      put,
      room,
      random,
    });
    void workspace.release();
  });
  fc.assert(property, { seed: 1, numRuns: runs(8) });
}

function expectClose(found, expected, tolerance = 1e-4) {
  const isFar = (value, at) =>
    Number.isNaN(value)
      ? !Number.isNaN(found[at])
      : !(Math.abs(found[at] - value) <= tolerance * (1 + Math.abs(value)));
  expect(expected.flat().flatMap((value, at) => (isFar(value, at) ? [[at, found[at], value]] : []))).toEqual(
    [],
  );
}

test('summariseTile gives the mean and variance of the samples that are left', () =>
  onRandomTiles(({ summariseTile, rows, count, width, bytes, put, room }) => {
    const [means, variances] = [room(width), room(width)];
    summariseTile(put(rows), bytes, count, 2, room(width).byteOffset, means.byteOffset, variances.byteOffset);
    const columns = range(0, width).map((c) => kept(columnOf(rows, c)));
    expectClose(
      means,
      columns.map((column) => (column.length < 2 ? Number.NaN : meanOf(column))),
    );
    expectClose(
      variances,
      columns.map((column) => (column.length < 2 ? Number.NaN : varianceOf(column))),
    );
  }));

test('sumKept adds up the tiles within the limits', () =>
  onRandomTiles(({ sumKept, rows, count, width, bytes, table, put, room }) => {
    const [variances, limits, sums] = [table(count, 0, 2), table(3, 1, 2), room(5 * width)];
    sumKept(put(rows), put(variances), bytes, count, put(limits), sums.byteOffset);
    const byChannel = range(0, width).map((c) => {
      const distanceOf = (t) => rows[t][c] - limits[0][c];
      const within = range(0, count).filter(
        (t) => Math.abs(distanceOf(t)) <= limits[1][c] && variances[t][c] <= limits[2][c],
      );
      const terms = [() => 1, distanceOf, (t) => distanceOf(t) ** 2, (t) => variances[t][c]];
      const totals = terms.map((term) => sumOf(within.map(term)));
      return [...totals, totals[1] ** 2 / totals[0] || 0];
    });
    expectClose(
      sums,
      range(0, 5).map((term) => columnOf(byChannel, term)),
    );
  }));

test('addScaled adds scaled rows, or stores them', () =>
  onRandomTiles(({ addScaled, rows, count, width, bytes, table, put, room }) => {
    const [[scales, offsets], to] = [table(2, -9, 9), room(count * width).fill(7)];
    for (const replaces of [true, false])
      addScaled(put(rows), bytes, count, put(scales), put(offsets), to.byteOffset, bytes, replaces);
    expectClose(
      to,
      rows.map((row) => row.map((x, c) => 2 * (x * scales[c] + offsets[c]))),
    );
  }));

test('subtractRow takes one row off all', () =>
  onRandomTiles(({ subtractRow, rows, count, width, bytes, table, put, room }) => {
    const [[values], tile] = [table(1, -9, 9), room(count * width)];
    tile.set(rows.flat());
    subtractRow(tile.byteOffset, bytes, count, put(values));
    expectClose(
      tile,
      rows.map((row) => row.map((x, c) => x - values[c])),
    );
  }));

test('sumCells sums levelled samples in cells, without masked channels', () =>
  onRandomTiles(({ sumCells, rows, count, width, bytes, levels, levelled, table, put, room, random }) => {
    const [cellRows, cellChannels] = [
      2 ** Math.floor(Math.log2(count) * random()),
      2 ** Math.floor(4 * random()),
    ];
    const [cells, [norms], to] = [Math.floor(count / cellRows), table(1, 1, 2), room(count * width)];
    sumCells(
      put(rows),
      bytes,
      cells * cellRows,
      put(levels),
      24,
      cellRows,
      cellChannels,
      put(norms),
      to.byteOffset,
    );
    const cellAt = (cell, group) => {
      const live = range(group * cellChannels, (group + 1) * cellChannels).filter((c) => levels[0][c] > 0);
      const own = levelled.slice(cell * cellRows, (cell + 1) * cellRows);
      return norms[group] * sumOf(own.flatMap((row) => live.map((c) => row[c])));
    };
    expectClose(
      to,
      range(0, cells).map((cell) => range(0, width / cellChannels).map((group) => cellAt(cell, group))),
    );
  }));

test('meanLevelled takes the mean of the samples that are left', () =>
  onRandomTiles(({ meanLevelled, rows, count, bytes, levels, levelled, put, room }) => {
    const means = room(count);
    meanLevelled(put(rows), bytes, count, put(levels), 24, means.byteOffset);
    expectClose(
      means,
      levelled.map((row) => meanOf(kept(row))),
    );
  }));

test.each([
  [8, 40, 5],
  [4, 7, 0.5],
])('quantise to %i bits keeps every sum over time to within one level', (bits, level, scale) =>
  onRandomTiles(({ quantise, rows, count, width, bytes, levels, levelled, put, room, random }) => {
    const channels = width - 2 * Math.floor(8 * random());
    const spectrumBytes = (channels * bits) / 8;
    const common = range(0, 16).map(() => random() - 0.5);
    const [byRow, to] = [put([common, Array(16).fill(level)]), room(count * spectrumBytes, Uint8Array)];
    const carries = range(0, width).map(() => Math.floor(128 * random()));
    const mild = rows.map((row) => row.map((x) => x / 2));
    quantise(
      put(mild),
      bytes,
      count,
      put(levels),
      24,
      scale,
      byRow,
      put(carries, Int16Array),
      bits,
      to.byteOffset,
      spectrumBytes,
    );
    for (let c = 0; c < channels; c++) {
      let owed = carries[c] / 128;
      for (let t = 0; t < count; t++) {
        const value = levelled[t][c] - (rows[t][c] / 2) * levels[0][c] - levels[3][c] * common[t];
        const found = (to[t * spectrumBytes + ((c * bits) >> 3)] >> ((c * bits) & 7)) & (2 ** bits - 1);
        owed += level + (scale * value || 0) - found;
        if (Number.isNaN(value) ? found !== level : !(owed > -0.07 && owed < 1.07))
          expect.fail(`${found} at ${t}, ${c}`);
      }
    }
  }),
);

test('quantise saturates, however far a sample lies outside', () =>
  onRandomTiles(({ quantise, width, bytes, put, room }) => {
    const samples = range(0, width).map((c) => (c % 2 ? 1 : -1) * 10 ** (2 + (c >> 1) / 2));
    const levels = put([1, 0, 0, 0].map((value) => Array(width).fill(value)));
    const [byRow, to] = [put([Array(16).fill(0), Array(16).fill(40)]), room(width, Uint8Array)];
    quantise(put(samples), bytes, 1, levels, 0, 5, byRow, room(width).byteOffset, 8, to.byteOffset, width);
    expect([...to]).toEqual(samples.map((sample) => (sample > 0 ? 255 : 0)));
  }));

test('sumSubbands, weighRows and takeOffCommon leave out lost cells', () =>
  onRandomTiles(({ sumSubbands, weighRows, takeOffCommon, rows, count, width, bytes, table, put, room }) => {
    const [[responses, byRow], to] = [table(2, 1, 3), room(count * width)];
    sumSubbands(put(rows), bytes, count, put(responses), 80, to.byteOffset);
    const subbandsOf = (row) =>
      range(0, Math.ceil(width / 20)).flatMap((band) => {
        const live = range(20 * band, Math.min(width, 20 * band + 20)).filter((g) => !Number.isNaN(row[g]));
        return [sumOf(live.map((g) => row[g] * responses[g])), sumOf(live.map((g) => responses[g] ** 2))];
      });
    expectClose(to, rows.map(subbandsOf));
    weighRows(put(rows), bytes, count, put(byRow), to.byteOffset);
    expectClose(
      to,
      range(0, width).map((g) => sumOf(rows.map((row, t) => row[g] * byRow[t] || 0))),
    );
    takeOffCommon(put(rows), bytes, count, put(responses), put(byRow), to.byteOffset);
    expectClose(
      to,
      rows.map((row, t) => row.map((cell, g) => cell - responses[g] * byRow[t] || 0)),
    );
  }));

test('addRowPairs, sumDown, sumBox and sumNegativePower are the sums that they say', () =>
  onRandomTiles(
    ({ addRowPairs, sumDown, sumBox, sumNegativePower, rows: gappy, count, width, bytes, put, room }) => {
      const rows = gappy.map((row) => row.map((cell) => cell || 0));
      const [from, to] = [put(rows), room((count + 1) * width)];
      const sumsOf = (first, end, term = (cell) => cell) =>
        range(0, width).map((g) => sumOf(columnOf(rows.slice(first, end), g).map(term)));
      addRowPairs(from, bytes, count >> 1, to.byteOffset);
      expectClose(
        to,
        range(0, count >> 1).map((t) => sumsOf(2 * t, 2 * t + 2)),
      );
      sumDown(from, bytes, count, bytes, to.byteOffset);
      expectClose(
        to,
        range(0, count + 1).map((t) => sumsOf(0, t)),
      );
      expectClose([sumBox(from + 12, bytes, count, 4 * 23)], [sumOf(sumsOf(0, count).slice(3, 26))]);
      sumNegativePower(from, bytes, count >> 2, 9, 1, 0.5, to.byteOffset);
      const excess = (cell) => 0.5 * ((cell < 0 ? 2 * Math.min(9, cell ** 2) : 0) - Number(cell !== 0));
      expectClose(
        to,
        range(0, count >> 2).map((t) => sumsOf(4 * t, 4 * t + 4, excess)),
      );
    },
  ));

test.each([0, 1])(
  'findBoxes lists the boxes that reach their thresholds, with %i more rows in each',
  (more) =>
    onRandomTiles(({ findBoxes, rows: gappy, count, width, put, room, random }) => {
      // Whole numbers, so that no sum lies at a threshold.
      const groups = width - 4 * Math.floor(7 * random());
      const rows = gappy.map((row) => row.slice(0, groups).map((cell) => Math.round(cell || 0)));
      const sizes = range(0, Math.ceil(Math.log2(groups)) + 1).map((power) => 2 ** power);
      const least = (size) => Math.floor(3 * Math.sqrt(size)) + 0.5;
      const expected = range(0, count - more).flatMap((t) =>
        sizes.flatMap((size) =>
          range(0, Math.ceil(groups / Math.ceil(size / 2)))
            .map((place) => place * Math.ceil(size / 2))
            .map((low) => [
              t,
              low,
              size,
              sumOf(rows.slice(t, t + 1 + more).flatMap((row) => row.slice(low, low + size))),
            ])
            .filter(([, , , sum]) => Math.abs(sum) >= least(size)),
        ),
      );
      const [widths, to] = [put(sizes.map((size) => [1, least(size), 0])), room(4 * 8192)];
      const found = findBoxes(
        put(rows),
        4 * groups,
        count - more,
        more,
        widths,
        room(groups).byteOffset,
        to.byteOffset,
        8192,
      );
      expect([...to.subarray(0, 4 * found)]).toEqual(expected.flat());
    }),
);

test.each([Uint8Array, Uint16Array, Uint32Array])(
  'markConstant finds the patches of %o that repeat',
  (type) =>
    onRandomTiles(({ markConstant, width, put, room, random }) => {
      const size = type.BYTES_PER_ELEMENT;
      // No element equals its neighbour or the one before, but in one rectangle.
      const [rows, columns] = [
        [9, 1],
        [3, 4],
        [1, size === 4 ? 5 : 9],
      ][Math.floor(3 * random())];
      const left = (16 / size) * Math.floor(((width * size) / 16 - 1) * random());
      const first = rows === 9 ? 7 : 8 + Math.floor(5 * random());
      const isLost = (t, c) => t >= first && t < first + rows && c >= left && c < left + columns;
      const samples = range(0, 24).map((t) => range(0, width).map((c) => (isLost(t, c) ? 0 : 1 + t + 2 * c)));
      const patches = room(256, Uint32Array);
      const count = markConstant(size, put(samples, type), size * width, 24, patches.byteOffset);
      expect([...patches.subarray(0, 2 * count)]).toEqual([8, size * left]);
    }),
);
