/** SIGPROC packs an angle into decimal digits: 53431.9 is 05:34:31.9, and −3015.5 is −00:30:15.5. */

const TICKS_PER_SECOND = 10_000;
const TICKS_PER_MINUTE = 60 * TICKS_PER_SECOND;
const TICKS_PER_UNIT = 60 * TICKS_PER_MINUTE;
const TICKS_PER_DAY = 24 * TICKS_PER_UNIT;

/** In hours for a right ascension and in degrees for a declination. */
export function unpackAngle(packed: number): number {
  const digits = Math.abs(packed);
  const seconds =
    3600 * Math.floor(digits / 10_000) + 60 * Math.floor((digits % 10_000) / 100) + (digits % 100);
  return (Math.sign(packed) * seconds) / 3600;
}

/** `hh:mm:ss.ssss`, from `src_raj`. */
export function formatRightAscension(packed: number): string {
  return sexagesimal(((ticksOf(packed) % TICKS_PER_DAY) + TICKS_PER_DAY) % TICKS_PER_DAY);
}

/** `dd:mm:ss.ssss`, with a sign only in the south, from `src_dej`. */
export function formatDeclination(packed: number): string {
  const ticks = ticksOf(packed);
  return `${ticks < 0 ? '-' : ''}${sexagesimal(Math.abs(ticks))}`;
}

/** Rounding before the angle is split keeps the seconds below 60. A position that is no number counts as absent. */
function ticksOf(packed: number): number {
  const ticks = Math.sign(packed) * Math.round(Math.abs(unpackAngle(packed)) * TICKS_PER_UNIT);
  return Number.isSafeInteger(ticks) ? ticks : 0;
}

function sexagesimal(ticks: number): string {
  const twoDigits = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  const seconds = ((ticks % TICKS_PER_MINUTE) / TICKS_PER_SECOND).toFixed(4).padStart(7, '0');
  return `${twoDigits(ticks / TICKS_PER_UNIT)}:${twoDigits((ticks / TICKS_PER_MINUTE) % 60)}:${seconds}`;
}
