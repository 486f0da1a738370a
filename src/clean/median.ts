/** The value that would stand at `rank` if the first `count` were sorted. It reorders them. None may be NaN. */
function select(values: Float64Array, count: number, rank: number): number {
  for (let low = 0, high = count - 1; low < high; ) {
    const pivot = values[rank];
    let left = low;
    let right = high;
    while (left <= right) {
      while (values[left] < pivot) left++;
      while (values[right] > pivot) right--;
      if (left > right) break;
      const swapped = values[left];
      values[left++] = values[right];
      values[right--] = swapped;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return values[rank];
}

let scratch = new Float64Array(0);

/** The lower median of the finite values, or NaN if there are none. */
export function finiteMedian(values: Float64Array): number {
  if (scratch.length < values.length) scratch = new Float64Array(values.length);
  let count = 0;
  for (let at = 0; at < values.length; at++) if (Number.isFinite(values[at])) scratch[count++] = values[at];
  return count === 0 ? Number.NaN : select(scratch, count, (count - 1) >> 1);
}
