import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DedispError } from '../../src/errors.js';
import { encodeHeader } from '../../src/formats/sigproc-header.js';
import { metadataOf } from '../../src/formats/sigproc-metadata.js';
import { parseHeader } from '../../src/formats/sigproc-parser.js';
import { fieldWriters, headerBytes } from '../input/support.js';

const EVERY_KEYWORD = {
  source_name: 'J0534+2200',
  rawdatafile: 'raw/a b.dada',
  telescope_id: 4,
  machine_id: 10,
  data_type: 1,
  nchans: 3,
  nbits: 8,
  nifs: 1,
  nbeams: 13,
  ibeam: 2,
  barycentric: 0,
  pulsarcentric: 0,
  nsamples: 999,
  tstart: 58000.25,
  tsamp: 64e-6,
  fch1: 1581.8,
  foff: -0.39,
  src_raj: 53431.9,
  src_dej: -1214.966,
  az_start: 12.5,
  za_start: 30.5,
  refdm: 56.7,
  signed: 1,
  period: 0.033,
  nbins: 64,
  npuls: 2 ** 40,
  fchannel: [1400, 1390.5, 1300],
};
const FIELDS = Object.entries(EVERY_KEYWORD);
const { int, double, string } = fieldWriters();
const parsed = (fields) => parseHeader(headerBytes(fields), 'obs.fil');

test('every keyword is read, in any order and either byte order', () => {
  const shuffled = fc.shuffledSubarray(FIELDS);
  fc.assert(
    fc.property(shuffled, fc.constantFrom('LE', 'BE'), fc.uint8Array(), (fields, order, samples) => {
      const bytes = headerBytes(fields, order);
      expect(parseHeader(Buffer.concat([bytes, samples]), 'obs.fil')).toEqual({
        header: Object.fromEntries(fields),
        headerBytes: bytes.length,
        byteOrder: order === 'LE' ? 'little' : 'big',
        skippedKeywords: [],
      });
    }),
    { seed: 1 },
  );
});

test('every keyword is written as the format has it', () => {
  expect(encodeHeader(EVERY_KEYWORD)).toEqual(headerBytes(FIELDS));
});

test.each([
  ['empty', string(''), ''],
  ['long', string('x'.repeat(500)), 'x'.repeat(500)],
  ['UTF-8', string('蟹状星云 Nançay'), '蟹状星云 Nançay'],
  ['Latin-1', string(Buffer.from('Nançay', 'latin1')), 'Nançay'],
  ['terminated', string('Vela\0\0junk'), 'Vela'],
  ['like a keyword', string('HEADER_END'), 'HEADER_END'],
])('a source name may be %s', (_, value, text) => {
  expect(
    parsed([
      ['source_name', value],
      ['nbits', 2],
    ]).header,
  ).toEqual({ source_name: text, nbits: 2 });
});

test('npuls may have four bytes', () => {
  expect(
    parsed([
      ['npuls', int(7)],
      ['nbits', 2],
    ]).header,
  ).toEqual({ npuls: 7, nbits: 2 });
});

test('a header cut anywhere is known to be incomplete', () => {
  const bytes = headerBytes([['gain', double(1.5)], ['observer', 'someone'], ...FIELDS]);
  for (let length = 0; length < bytes.length; length++)
    expect(parseHeader(bytes.subarray(0, length), 'obs.fil'), `${length} bytes`).toBeUndefined();
});

describe('an unknown keyword', () => {
  test.each([
    ['a float64', double(3.25)],
    ['an int32', int(13)],
    ['an int32 that is the length of the next field', int(4 + 'nbits'.length + 4)],
    ['a zero', double(0)],
    ['a byte', Buffer.from([1])],
    ['a string', string('P970')],
    ['an empty string', string('')],
    ['nothing', Buffer.alloc(0)],
  ])('that holds %s is skipped', (_, value) => {
    const { header, skippedKeywords } = parsed([
      ['nchans', 8],
      ['mystery', value],
      ['nbits', 2],
      ['nifs', 1],
    ]);
    expect(header).toEqual({ nchans: 8, nbits: 2, nifs: 1 });
    expect(skippedKeywords).toEqual(['mystery']);
  });

  test('may be followed by another, and be the last', () => {
    expect(
      parsed([
        ['nbits', 2],
        ['gain', double(2.5)],
        ['project', 'P970'],
      ]).header,
    ).toEqual({ nbits: 2 });
  });

  test.each([
    ['whose value has an odd size', Buffer.alloc(11, 0xee)],
    ['whose value might be a keyword', string('nifs')],
  ])('%s is refused by name', (_, value) => {
    expect(() =>
      parsed([
        ['mystery', value],
        ['nbits', 2],
      ]),
    ).toThrow(/^obs\.fil: unknown header keyword "mystery"/);
  });
});

test.each([2 ** 31 - 1, -1, 4097])('a string of %d bytes is refused', (length) => {
  expect(() => parsed([['source_name', int(length)]])).toThrow(
    `source_name is said to be ${length} bytes long`,
  );
});

test('a damaged header is parsed, found incomplete or refused, and nothing else', () => {
  const whole = headerBytes(FIELDS);
  const edit = fc.tuple(fc.nat(whole.length), fc.nat(6), fc.uint8Array({ maxLength: 6 }));
  const outcomes = new Set();
  fc.assert(
    fc.property(fc.array(edit, { minLength: 1, maxLength: 3 }), (edits) => {
      const bytes = edits.reduce(
        (soFar, [at, removed, added]) =>
          Buffer.concat([soFar.subarray(0, at), added, soFar.subarray(at + removed)]),
        whole,
      );
      try {
        const result = parseHeader(bytes, 'obs.fil');
        if (result) expect(bytes.toString('latin1', 0, result.headerBytes)).toContain('HEADER_END');
        outcomes.add(result ? 'parsed' : 'incomplete');
      } catch (error) {
        expect(error).toBeInstanceOf(DedispError);
        expect(error.message).toMatch(/^obs\.fil: [^\n]+$/);
        outcomes.add('refused');
      }
    }),
    { seed: 2, numRuns: 3000 },
  );
  expect(outcomes.size).toBe(3);
});

test('ids have names', () => {
  const telescopes = [4, 64, 99, undefined].map((telescope_id) => metadataOf({ telescope_id }).telescope);
  expect(telescopes).toEqual(['Parkes', 'MeerKAT', 'Unknown', undefined]);
  expect([0, 10].map((machine_id) => metadataOf({ machine_id }).backend)).toEqual(['FAKE', undefined]);
});
