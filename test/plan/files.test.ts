import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { DedispError } from '../../src/errors.js';
import { TextFile } from '../../src/formats/text-file.js';
import { silentLog } from '../../src/log.js';
import { setupOf } from '../../src/plan/band.js';
import { parsePlanTable, planPreamble, planTable } from '../../src/plan/ddplan-table.js';
import { parseDmList } from '../../src/plan/dm-list.js';
import { parsePlanJson, planToJson } from '../../src/plan/plan-json.js';
import { HTRU, HTRU_BAND, planned, savedText } from './support.js';

const HEADING = '  Low DM    High DM     dDM  DownSamp   #DMs  WorkFract';
const TABLE = `Best guess for optimal initial dDM is 0.098\n\n${HEADING}\n0.000 0.300 0.10 1 3 0.75\n0.300 0.700 0.20 2 2 0.25\n`;
const PASS = { lowDm: 0, dmStep: 1, count: 3, downsample: 1 };
const json = (...passes) => JSON.stringify({ formatVersion: 1, passes });

describe('--dm-file', () => {
  test.each([
    '1\n2.5\n4',
    'DM\n4\n1\n2.5\n',
    'DM list\n1 2.5 4',
    '1,2.5,4',
    '1, 2.5,\n4',
    '1.000000000000000000e+00\n2.5e0\n4.',
    '1:4:1.5',
    '1 # low\n2.5:4:1.5',
    'index,DM\n0,1\n1,2.5\n2,4',
    'name\tDM\tperiod\nB0329+54\t1\t0.7\nCrab\t2.5\t0.03\nVela\t4\t0.09',
    'name,DM (pc/cm³)\nCrab pulsar,1\n,2.5\nVela,4',
    '"index","dm"\n"0","1"\n"1","2.5"\n"2","4"',
    'index;DM\n0;1\n1;2.5\n2;4',
    '# index DM\n0 1\n1 2.5\n2 4',
  ])('reads %j', (text) => {
    expect(planned({ dmFile: savedText(text) }).dms).toEqual([1, 2.5, 4]);
  });

  test.each([
    ['# none', 'holds no DMs'],
    ['10,5\n20,5', "line 1: '10,5' could be one number or two"],
    ['index;DM\n0;10,5', 'line 2'],
    ['index,DM\n0,10,5', 'line 2'],
    ['1\n2O\n3', "line 2: expected a DM but found '2O'"],
    ['1\n-2', 'line 2: a DM cannot be negative'],
    ['0 10\n1 20', 'head the right one DM'],
    ['DM list\n1 2\n3 4', 'could be a table with a DM column, or a list'],
    ['name,DM\na,1\nb,2\nTotal,3', 'line 4: a summary is not a trial'],
    ['0:100', 'has no step'],
    ['0:1000:1e-9', 'more than the 1000000 trials'],
  ])('refuses %j', (text, message) => {
    expect(() => planned({ dmFile: savedText(text) })).toThrow(message);
  });
});

describe('--plan', () => {
  const EVEN = [
    { dm: '0:1000' },
    { dm: '0:1000', subbands: 32 },
    { dm: '56.7001:56.71:0.0005', downsample: 3 },
    { dm: '7' },
  ];

  test.each([...EVEN, { dm: '0:1000', tolerance: 1.25 }, { dm: '1,2,7' }])(
    'JSON gives back the plan of %j',
    (options) => {
      const plan = planned(options);
      expect(planned({ planFile: savedText(JSON.stringify(planToJson(HTRU, plan))) })).toEqual(plan);
    },
  );

  test.each(EVEN)('the table gives back the plan of %j', (options) => {
    const plan = planned(options);
    expect(planned({ planFile: savedText(planTable(plan)) })).toEqual(plan);
  });

  test.each([
    ['all that DDplan.py prints', TABLE],
    ['a table with a remark in it', TABLE.replace('\n0.300', '\nnow the high DMs\n0.300')],
    ['bare rows', '0 0.3 0.1 1 3\n0.3 0.7 0.2 2 2'],
    ['a spreadsheet', 'Low DM,High DM,dDM,DownSamp,#DMs,WorkFract\n0,0.3,0.1,1,3,0.75\n0.3,0.7,0.2,2,2,0.25'],
    ['a table with other tables after it', `${TABLE}\nPass Algorithm Error\n1 2 0.29\n`],
  ])('reads %s', (_, text) => {
    expect(planned({ planFile: savedText(text) }).passes).toMatchObject([
      { dms: [0, 0.1, 0.2], downsample: 1 },
      { dms: [0.3, 0.5], downsample: 2 },
    ]);
  });

  test('warns of a plan that was made for another receiver', () => {
    const other = { ...HTRU_BAND, channels: 512 };
    const texts = [
      JSON.stringify(planToJson(setupOf(other), planned({ dm: '7' }))),
      `${planPreamble(other)}\n${TABLE}`,
    ];
    for (const text of texts) {
      expect(planned({ planFile: savedText(text) }).warnings).toEqual([
        expect.stringContaining('made for 512 channels'),
      ]);
    }
  });

  test.each([
    ['', 'holds neither'],
    [json(PASS).slice(0, -3), 'not valid JSON'],
    [JSON.stringify({ formatVersion: 2, passes: [PASS] }), 'has formatVersion 2, and this dedisp reads 1'],
    [`// mine\n${json(PASS)}`, 'not valid JSON'],
    [json(), 'has no "passes"'],
    [json({ ...PASS, count: '3' }), 'passes[0]: "count" must be a whole number'],
    [json({ ...PASS, count: 1e12 }), 'more than the 1000000 trials'],
    [json({ ...PASS, dms: [0, 1] }), '"dms" must be "count" (3) numbers'],
    [json(PASS, { ...PASS, lowDm: 2 }), 'passes[1]: DM 2 follows DM 2'],
    [TABLE.replace('1 3', '1 4'), 'line 4: 4 steps of 0.1 from 0 end at 0.4, but High DM is 0.3'],
    [TABLE.replace('0.20 2', '0.2O 2'), "line 5: expected dDM but found '0.2O'"],
    [TABLE.replace('0.20 2', '0.20 0'), 'DownSamp must be at least 1'],
    [TABLE.replaceAll('.', ','), 'could be one number or two'],
    [planTable(planned({ dm: '1,2,7' })), 'save the plan with --json'],
  ])('refuses %j', (text, message) => {
    expect(() => planned({ planFile: savedText(text) })).toThrow(message);
  });
});

const passDms = (parse) => (file) => parse(file).plan.passes.flatMap((pass) => pass.dms);

test.each([
  ['DM lists', 'DM\n1, 2.5\n3:9:1 # c\n', (file) => parseDmList(file, silentLog)],
  ['DM tables', 'name,DM\na,1\nb,2.5\n', (file) => parseDmList(file, silentLog)],
  ['plan tables', TABLE, passDms(parsePlanTable)],
  ['plan JSON', json(PASS, { ...PASS, lowDm: 5, dms: [5, 6, 9] }), passDms(parsePlanJson)],
])('damaged %s give valid DMs or one clear line', (_, sample, parse) => {
  const pieces = fc.constantFrom(...'0159.,;:-e#"\n\t {}[]é', '', 'null', '1e99', 'NaN', 'DM');
  const edits = fc.array(fc.tuple(fc.nat(sample.length), fc.nat(3), pieces), { maxLength: 4 });
  const property = fc.property(edits, (edits) => {
    const text = edits.reduce(
      (text, [at, cut, piece]) => text.slice(0, at) + piece + text.slice(at + cut),
      sample,
    );
    let dms = [];
    try {
      dms = parse(new TextFile('typed', text));
    } catch (error) {
      return error instanceof DedispError && /^typed[:,] .*$/.test(error.message);
    }
    return dms.length > 0 && dms.every((dm) => dm >= 0 && dm <= 1e6);
  });
  fc.assert(property, { seed: 11, numRuns: 1500 });
});
