// An angle is in hours for a right ascension, and in degrees for a declination.

const SEXAGESIMAL = /^([+-]?)(\d{1,2}):([0-5]?\d)(?::([0-5]?\d(?:\.\d*)?))?$/;
const TICKS_PER_SECOND = 10_000;
const TICKS_PER_MINUTE = 60 * TICKS_PER_SECOND;
const TICKS_PER_UNIT = 60 * TICKS_PER_MINUTE;
const TICKS_PER_DAY = 24 * TICKS_PER_UNIT;

/** SIGPROC packs an angle into decimal digits: 53431.9 is 05:34:31.9, and −3015.5 is −00:30:15.5. */
export function unpackAngle(packed: number): number {
  const digits = Math.abs(packed);
  const seconds =
    3600 * Math.floor(digits / 10_000) + 60 * Math.floor((digits % 10_000) / 100) + (digits % 100);
  return (Math.sign(packed) * seconds) / 3600;
}

export function packAngle(angle: number): number {
  // Rounded to 10 ns or nanoarcseconds, which gives back the digits that the angle was read from.
  const ticks = Math.round(Math.abs(angle) * 3600e8);
  const minutes = Math.floor(ticks / 60e8);
  return Math.sign(angle) * (10_000 * Math.floor(minutes / 60) + 100 * (minutes % 60) + (ticks % 60e8) / 1e8);
}

/** NaN unless it is sexagesimal: a bare number could be hours or degrees. */
export function parseAngle(text: string): number {
  const [, sign, units, minutes, seconds = '0'] = SEXAGESIMAL.exec(text.trim().replace('\u2212', '-')) ?? [];
  return unpackAngle(
    (sign === '-' ? -1 : 1) * (10_000 * Number(units) + 100 * Number(minutes) + Number(seconds)),
  );
}

/** `hh:mm:ss.ssss` */
export function formatRightAscension(hours: number): string {
  return sexagesimal(((ticksOf(hours) % TICKS_PER_DAY) + TICKS_PER_DAY) % TICKS_PER_DAY);
}

/** `dd:mm:ss.ssss`, with a sign only in the south. */
export function formatDeclination(degrees: number): string {
  const ticks = ticksOf(degrees);
  return `${ticks < 0 ? '-' : ''}${sexagesimal(Math.abs(ticks))}`;
}

/** Rounding before the angle is split keeps the seconds below 60. A position that is no number counts as absent. */
function ticksOf(angle: number): number {
  const ticks = Math.sign(angle) * Math.round(Math.abs(angle) * TICKS_PER_UNIT);
  return Number.isSafeInteger(ticks) ? ticks : 0;
}

function sexagesimal(ticks: number): string {
  const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  const seconds = ((ticks % TICKS_PER_MINUTE) / TICKS_PER_SECOND).toFixed(4).padStart(7, '0');
  return `${twoDigits(ticks / TICKS_PER_UNIT)}:${twoDigits((ticks / TICKS_PER_MINUTE) % 60)}:${seconds}`;
}
