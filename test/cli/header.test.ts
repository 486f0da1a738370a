import { expect, test } from 'vitest';
import { filterbank, saved, sequence } from '../input/support.js';
import { dedisp, startDedisp } from '../support/cli.js';

const KEYWORDS = {
  source_name: 'a\x1b[2Jb',
  telescope_id: 4,
  src_raj: 53431.9,
  src_dej: -1214.966,
  tstart: 51544.5,
};
const BYTES = filterbank({ ...KEYWORDS, fch1: 2000, foff: -500, nchans: 3, nbits: 16 }, sequence(3000));

test('the text shows the keywords and what follows from them', () => {
  const { status, stdout, stderr } = dedisp(['header', saved(BYTES)]);
  expect([status, stderr]).toEqual([0, '']);
  expect(stdout.split('\n').map((line) => line.trim().replace(/ {2,}/, ': '))).toEqual(
    expect.arrayContaining([
      'source_name: a\\x1b[2Jb',
      'tsamp: 0.001',
      'Telescope: Parkes',
      'Position (J2000): 05:34:31.9000 -00:12:14.9660',
      'Start (UTC): 2000-01-01T12:00:00.000Z',
      'Channel centres: 1000 to 2000 MHz',
      'Band: 1500 MHz around 1500 MHz',
      'Spectra: 1000',
      'Duration: 1 s',
      // (1000⁻² − 2000⁻²) / 0.000241
      'Sweep: 3.112 ms for each pc/cm³',
    ]),
  );
});

test('--json prints a line for each good file, and a bad one fails the command', () => {
  const [good, bad] = [saved(BYTES), saved('')];
  const { status, stdout, stderr } = dedisp(['header', '--json', good, bad, good]);
  expect([status, stderr]).toEqual([
    1,
    `error: ${bad}: it is empty; was the recording or copy interrupted?\n`,
  ]);
  const expected = {
    file: good,
    header: KEYWORDS,
    sampleType: 'u16',
    spectra: 1000,
    declination: '-00:12:14.9660',
  };
  expect(
    stdout
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line)),
  ).toMatchObject([expected, expected]);
});

test('it ends without waiting for the end of standard input', async () => {
  const { child, ended } = startDedisp(['header', '--json', '-']);
  child.stdin.write(BYTES);
  const { status, stdout } = await ended;
  expect([status, JSON.parse(stdout)]).toMatchObject([0, { file: '-', channels: 3, spectra: null }]);
});

test('a position that is no number is not shown as zero', () => {
  const path = saved(filterbank({ src_raj: Number.NaN, src_dej: Infinity }, sequence(8)));
  expect(JSON.parse(dedisp(['header', '--json', path]).stdout)).toMatchObject({
    rightAscension: null,
    declination: null,
  });
});

test.each([['header'], ['convert', '-o', '-']])(
  '%s refuses a coherent DM that it could not apply',
  (...command) => {
    const { status, stdout, stderr } = dedisp([...command, saved(BYTES), '--coherent-dm', '50']);
    expect([status, stdout]).toEqual([2, '']);
    expect(stderr).toContain('--coherent-dm cannot change spectra');
  },
);
