import { expect, test } from 'vitest';
import { rowCount, StageBuilder } from '../../src/algorithms/schedule.js';
import { overColumns, selectTrials, splitLongRows } from '../../src/algorithms/transform.js';

/** `rows` is [row][term] as [source, delay]. */
function stageOf(rows) {
  const builder = new StageBuilder();
  for (const terms of rows) {
    for (const [source, delay] of terms) builder.addTerm(source, delay);
    builder.endRow();
  }
  return builder.build();
}

/** What a row adds up, as [input, delay] pairs. */
function inputsOf({ stages }, row, stage = stages.length - 1) {
  if (stage < 0) return [[row, 0]];
  const { rowStarts, sources, delays } = stages[stage];
  return Array.from(sources.subarray(rowStarts[row], rowStarts[row + 1])).flatMap((source, term) =>
    inputsOf({ stages }, source, stage - 1).map(([input, delay]) => [
      input,
      delay + delays[rowStarts[row] + term],
    ]),
  );
}

// biome-ignore format: a row on each line
const twoStages = {
  stages: [
    stageOf([[[0, 0], [1, 0]], [[0, 0], [1, 1]], [[2, 0]]]),
    stageOf([[[0, 0], [2, 1]], [[1, 0], [2, 3]]]),
  ],
};

test('selecting a trial keeps its sum and drops the rows that it does not need', () => {
  const selected = selectTrials(twoStages, [1]);
  expect(inputsOf(selected, 0).join(' ')).toBe('0,0 1,1 2,3');
  expect(selected.stages.map(rowCount)).toEqual([2, 1]);
});

test('each channel becomes the sum of its IFs', () => {
  expect(inputsOf(overColumns(twoStages, 3, [0, 1]), 1).join(' ')).toBe('0,0 3,0 1,1 4,1 2,3 5,3');
  expect(inputsOf(overColumns(twoStages, 3, [2]), 0).join(' ')).toBe('6,0 7,0 8,1');
});

test('a long row is summed in pieces, with the same terms', () => {
  const terms = Array.from({ length: 1000 }, (_, channel) => [channel, (channel * 7) % 100]);
  const split = splitLongRows({ stages: [stageOf([terms])] });
  expect(split.stages.map(rowCount)).toEqual([16, 1]);
  expect(inputsOf(split, 0)).toEqual(terms);
});
