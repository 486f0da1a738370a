import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { coincide } from '../../src/review/coincide.js';
import { readCandidateList } from '../../src/review/list-reader.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';

const HEADING = 'file,snr,stime,dm,mjd,width_seconds,verdict,low_mhz,high_mhz\n';

/** `pulsesOf(beam)` gives [seconds, DM, S/N, verdict]. A beam's file may start `lateSeconds(beam)` after the others. */
async function coincided(count, pulsesOf, { lateSeconds = () => 0, ...options } = {}) {
  const folder = scratchFolder();
  const lists = Array.from({ length: count }, (_, beam) => {
    const rows = pulsesOf(beam).map(([seconds, dm, snr, verdict = 'astrophysical']) =>
      [
        `/b${beam}.fil`,
        snr,
        seconds - lateSeconds(beam),
        dm,
        60000 + seconds / 86400,
        0.004,
        verdict,
        1200,
        1500,
      ].join(),
    );
    writeFileSync(join(folder, `b${beam}.csv`), HEADING + rows.join('\n'));
    return join(folder, `b${beam}.csv`);
  });
  const { log, warnings } = recordingLog();
  const { outputs } = await coincide(lists, { folder, name: 'all', force: false, log, ...options });
  const events = readCandidateList(outputs[0]).map(({ dm, cells }) => [dm, cells.beams, cells.verdict]);
  return { events, warnings, outputs, folder, log };
}

const within = (beam, beams, pulse) => (beams.includes(beam) ? [pulse] : []);
const ALL = 'b12;b11;b10;b9;b8;b7;b6;b5;b4;b3;b2;b1;b0';

test('of 13 beams, what is in all is RFI even if dispersed, and a burst in one or three is not', async () => {
  const { events, warnings } = await coincided(13, (beam) => [
    [1 + 0.0002 * beam, 390 - beam / 4, 10 + beam],
    ...within(beam, [2, 3, 7], [2, 400, 10 * beam]),
    [4, 2 * beam, 20 + beam, 'rfi-low-dm'],
    ...within(beam, [5], [4.001, 150, 12]),
    // At one time, but at unlike DMs.
    ...within(beam, [0, 1], [5 + beam / 1000, 200 + 300 * beam, 9]),
  ]);
  expect(events).toEqual([
    [387, ALL, 'rfi-multibeam'],
    [400, 'b7;b3;b2', 'astrophysical'],
    [24, ALL, 'rfi-multibeam'],
    [150, 'b5', 'astrophysical'],
    [200, 'b0', 'astrophysical'],
    [500, 'b1', 'astrophysical'],
  ]);
  expect(warnings).toEqual([]);
});

test('a very bright burst may show faintly in many beams', async () => {
  const { events } = await coincided(7, (beam) => [[1, 400, beam === 0 ? 300 : 9]]);
  expect(events[0][2]).toBe('astrophysical');
});

test('two beams are enough, and are matched by MJD and not by the time in their files', async () => {
  const pulses = (beam) => [
    [10, 100, 9 + beam],
    [20 + 3 * beam, 300, 9],
  ];
  const { events } = await coincided(2, pulses, { lateSeconds: (beam) => 3 * beam });
  expect(events.map(([, beams, verdict]) => `${beams} ${verdict}`)).toEqual([
    'b1;b0 rfi-multibeam',
    'b0 astrophysical',
    'b1 astrophysical',
  ]);
});

test('beams of different nights get a warning, and a limit that nothing can pass does too', async () => {
  const late = await coincided(2, (beam) => [[1 + 86400 * beam, 100, 9]], {
    lateSeconds: (beam) => 86400 * beam,
  });
  expect(late.warnings).toEqual([expect.stringContaining('were they observed together?')]);
  expect((await coincided(2, () => [], { maxBeams: 2 })).warnings).toEqual([
    expect.stringContaining('nothing is labelled'),
  ]);
});

test("a batch's table holds many beams, and one beam is refused", async () => {
  const { folder, log } = await coincided(3, () => [[1, 100, 9]]);
  const rows = [0, 1, 2].map((beam) =>
    readFileSync(join(folder, `b${beam}.csv`), 'utf8').slice(HEADING.length),
  );
  writeFileSync(join(folder, 'candidates.csv'), HEADING + rows.join('\n'));
  const options = { folder, name: 'again', force: false, log };
  expect(await coincide([join(folder, 'candidates.csv')], options)).toMatchObject({
    beams: ['b0', 'b1', 'b2'],
    // There may have been ten more beams, which saw nothing.
    events: [{ isMultibeam: false }],
  });
  const limited = { ...options, name: 'limited', maxBeams: 2 };
  expect((await coincide([join(folder, 'candidates.csv')], limited)).events).toMatchObject([
    { isMultibeam: true },
  ]);
  await expect(coincide([join(folder, 'b0.csv')], options)).rejects.toThrow('the results of 1 beam');
});
