import { UsageError } from '../errors.js';
import { fixed } from '../formats/printf.js';

const FEWEST_DECIMALS = 2;
const MOST_DECIMALS = 20;

/** The DMs as file names show them: two decimals, or as many more, for all alike, as tell them apart. */
export function dmLabels(dms: readonly number[], fewestDecimals = FEWEST_DECIMALS): string[] {
  for (let decimals = fewestDecimals; decimals <= MOST_DECIMALS; decimals++) {
    const labels = dms.map((dm) => fixed(dm, decimals));
    if (new Set(labels).size === labels.length) return labels;
  }
  throw new UsageError(
    'two trials have the same DM, so their files would have the same name; list each DM once',
  );
}
