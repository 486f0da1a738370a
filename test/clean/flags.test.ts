import { expect, test } from 'vitest';
import { lostShare, withFarSidesOfSteps } from '../../src/clean/flags.js';

const flag = (first, end, firstChannel, endChannel, kind = 'lost') => ({
  first,
  end,
  firstChannel,
  endChannel,
  kind,
});
const shareOf = (...flags) => lostShare(flags, [0, 1, 2, 3], () => 100, 100);

test('lost samples count once, however many flags cover them', () => {
  expect(shareOf(flag(0, 120, 0, 2))).toBe(40 / 400);
  expect(shareOf(flag(110, 130, 1, 2), flag(0, 120, 0, 2), flag(0, 120, 0, 2))).toBe(50 / 400);
  expect(shareOf(flag(100, 150, 0, 4, 'broadband'))).toBe(0);
});

test('dead channels do not count as lost data', () => {
  const dead = [flag(0, 150, 0, 2), flag(150, 300, 0, 2)];
  expect(shareOf(...dead)).toBe(0);
  expect(shareOf(...dead, flag(190, 250, 0, 4))).toBe(20 / 200);
});

test("a step's flag reaches away from the pulse in each channel, unless another step is near", () => {
  const [step, spark] = [flag(100, 110, 1, 5, 'step'), flag(20, 30, 0, 8, 'broadband')];
  const arrivalOf = (channel) => 50 + 20 * channel;
  expect(withFarSidesOfSteps([step, spark], arrivalOf, 40)).toEqual([
    flag(100, Number.MAX_SAFE_INTEGER, 1, 3, 'step'),
    flag(0, 110, 3, 5, 'step'),
    spark,
  ]);
  const crowded = [step, flag(140, 150, 4, 6, 'step')];
  expect(withFarSidesOfSteps(crowded, arrivalOf, 40)).toEqual(crowded);
});
