import { fixed, general } from '../formats/printf.js';
import { looksNumeric, parseDecimal, type TextFile, type TextLine } from '../formats/text-file.js';
import type { Band } from './band.js';
import {
  checkFollows,
  checkTrialCount,
  cleanDecimal,
  gridPass,
  isGrid,
  type Pass,
  type Plan,
  type Refusal,
  refusalFor,
} from './plan.js';
import type { SavedPlan } from './plan-json.js';

/** The table that PRESTO's DDplan.py prints. */

const HEADING = '  Low DM    High DM     dDM  DownSamp   #DMs  WorkFract';
const SUBBAND_HEADING = '  Low DM    High DM     dDM  DownSamp  dsubDM   #DMs  DMs/call  calls  WorkFract';
/** Marks the mean step of uneven trials, from which they cannot be read back. */
const UNEVEN = '~';
/** Low and High DM are each rounded to three decimals. */
const ROUNDING_DM = 0.0011;
/** Not counting WorkFract, which may be left out. */
const SUBBAND_COLUMNS = 8;

/** Without a final newline. High DM is one step past a pass's last trial. */
export function planTable(plan: Plan): string {
  const withSubbands = plan.passes.every((pass) => pass.dmsPerCall !== undefined);
  const work = plan.passes.map((pass) => pass.count / pass.downsample);
  const totalWork = work.reduce((sum, share) => sum + share);
  const rows = plan.passes.map(
    (pass, index) => `${rowOf(pass, withSubbands)}   ${general(work[index] / totalWork, 4)}`,
  );
  return [withSubbands ? SUBBAND_HEADING : HEADING, ...rows].join('\n');
}

function rowOf(pass: Pass, withSubbands: boolean): string {
  const { lowDm, dmStep, count, downsample, dmsPerCall = 1 } = pass;
  const even = isGrid(pass);
  const decimal = even ? exactDecimal : fixed;
  const whole = (value: number) => String(value).padStart(6);
  const start = [
    decimal(lowDm, 3).padStart(9),
    decimal(lowDm + count * dmStep, 3).padStart(9),
    (even ? exactDecimal(dmStep, 2) : UNEVEN + fixed(dmStep, 2)).padStart(6),
    whole(downsample),
  ];
  if (!withSubbands) return [...start, whole(count)].join('  ');
  const calls = [count, dmsPerCall, Math.ceil(count / dmsPerCall)].map(whole);
  return `${[...start, decimal(dmsPerCall * dmStep, 2).padStart(6), ...calls].join('  ')} `;
}

/** With more decimals than asked for where the value has more, so that the table reads back as it was. */
function exactDecimal(value: number, decimals: number): string {
  const text = fixed(value, decimals);
  return Number(text) === cleanDecimal(value) ? text : String(cleanDecimal(value));
}

/** Reads the table out of all that DDplan.py or `dedisp plan` prints, or bare rows. */
export function parsePlanTable(file: TextFile): SavedPlan {
  const passes: Pass[] = [];
  let trials = 0;
  for (const line of tableRows(file)) {
    const pass = passOf(file, line, trials);
    checkFollows(pass, passes, (problem) => file.error(line, problem));
    passes.push(pass);
    trials += pass.count;
  }
  if (passes.length === 0) {
    throw refusalFor(file.name)("holds neither the JSON of `dedisp plan --json` nor DDplan.py's table");
  }
  return { plan: { passes }, band: bandOfPreamble(file.text) };
}

function tableRows(file: TextFile): TextLine[] {
  const isHeading = (line: TextLine) => /low.?dm.*ddm.*downsamp/i.test(line.text);
  let inTable = !file.lines.some(isHeading);
  const headed = !inTable;
  return file.lines.filter((line) => {
    // A row with a typo still counts as a row, so that it is reported instead of skipped.
    const isRow = 2 * line.fields.filter(looksNumeric).length > line.fields.length;
    if (headed && !isRow) inTable = isHeading(line) || (inTable && !/\p{L}/u.test(line.text));
    return isRow && (inTable || addsUp(line));
  });
}

/** Low DM + #DMs × dDM = High DM. Such a row is part of the plan even if text separates it from the heading. */
function addsUp({ fields }: TextLine): boolean {
  const [lowDm, highDm, dmStep, , ...rest] = fields.map(Number);
  const count = rest[fields.length >= SUBBAND_COLUMNS ? 1 : 0];
  return highDm > lowDm && Math.abs(lowDm + count * dmStep - highDm) <= ROUNDING_DM;
}

function passOf(file: TextFile, line: TextLine, earlierTrials: number): Pass {
  const refuse: Refusal = (problem) => file.error(line, problem);
  file.refuseAmbiguousCommas(line);
  const { fields } = line;
  if (![5, 6, 8, 9].includes(fields.length)) {
    throw refuse(`has ${fields.length} columns; expected Low DM, High DM, dDM, DownSamp and #DMs`);
  }
  if (fields[2].startsWith(UNEVEN)) {
    throw refuse('these trials are uneven, and the table does not list them; save the plan with --json');
  }
  const counting = (column: number, name: string) => {
    const value = file.wholeNumber(line, fields[column], name);
    if (value === 0) throw refuse(`${name} must be at least 1`);
    return value;
  };
  const [lowDm, highDm, dmStep] = ['Low DM', 'High DM', 'dDM'].map((name, column) =>
    file.number(line, fields[column], name),
  );
  const withSubbands = fields.length >= SUBBAND_COLUMNS;
  const count = counting(withSubbands ? 5 : 4, '#DMs');
  checkTrialCount(earlierTrials + count, refuse);
  const endDm = cleanDecimal(lowDm + count * dmStep);
  if (Math.abs(endDm - highDm) > ROUNDING_DM) {
    throw refuse(`${count} steps of ${dmStep} from ${lowDm} end at ${endDm}, but High DM is ${highDm}`);
  }
  const pass = gridPass(lowDm, dmStep, count, counting(3, 'DownSamp'));
  return withSubbands ? { ...pass, dmsPerCall: counting(6, 'DMs/call') } : pass;
}

/** The set-up, as DDplan.py states it when it took it from a file. */
export function planPreamble(band: Band): string {
  return [
    'Using:',
    `        dt = ${general(band.tsampSeconds, 6)} s`,
    `   numchan = ${band.channels}`,
    `        BW = ${general(band.bandwidthMhz, 6)} MHz`,
    `      fctr = ${general(band.centreMhz, 6)} MHz`,
  ].join('\n');
}

function bandOfPreamble(text: string): Band | undefined {
  const [centreMhz, bandwidthMhz, channels, tsampSeconds] = ['fctr', 'BW', 'numchan', 'dt'].map((name) =>
    parseDecimal(new RegExp(`^ *${name} = (\\S+)`, 'm').exec(text)?.[1] ?? ''),
  );
  if (!centreMhz || !bandwidthMhz || !channels || !tsampSeconds) return undefined;
  return { centreMhz, bandwidthMhz, channels, tsampSeconds };
}
