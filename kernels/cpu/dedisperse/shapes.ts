// Clipped spectra that share their values leave the same shape in a trial. Edges are i32 [time, weight], by time.

/** A shape has this many zeros on each side, so that edges this close can be added in one pass. */
export const SHAPE_MARGIN = 512;

/**
 * For each edge, `step` bytes apart, adds `weight × shape[j]` to `steps[time − sweep + j]`. What falls before the first
 * of `samples` goes to the first, and up to three after the last are overwritten.
 */
export function addShapes(
  shape: usize,
  length: i32,
  sweep: i32,
  edges: usize,
  end: usize,
  step: usize,
  steps: usize,
  samples: i32,
): void {
  for (let edge = end, summed = 0, before = 0; edge > edges; ) {
    edge -= step;
    for (const early = sweep - load<i32>(edge); summed < early; summed++)
      before += load<i32>(shape + 4 * summed);
    store<i32>(steps, load<i32>(steps) + load<i32>(edge, 4) * before);
  }
  const reach = min(SHAPE_MARGIN - 4, length >> 1);
  while (edges < end) {
    const time = load<i32>(edges);
    let count: usize = 8;
    while (edges + count * step > end || load<i32>(edges + (count - 1) * step) - time > reach) count >>= 1;
    const first = max(0, time - sweep);
    const to = steps + 4 * first;
    const stop = steps + 4 * min(samples, load<i32>(edges + (count - 1) * step) - sweep + length);
    const from = shape + 4 * (first + sweep);
    if (count === 8) addCopies(8, from, edges, step, to, stop);
    else if (count === 4) addCopies(4, from, edges, step, to, stop);
    else if (count === 2) addCopies(2, from, edges, step, to, stop);
    else addCopies(1, from, edges, step, to, stop);
    edges += count * step;
  }
}

/** An edge at time 0 would read from `from`. */
// @inline
function addCopies(count: i32, from: usize, edges: usize, step: usize, to: usize, stop: usize): void {
  const w0 = v128.load32_splat(edges, 4);
  const w1 = count > 1 ? v128.load32_splat(edges + step, 4) : w0;
  const w2 = count > 2 ? v128.load32_splat(edges + 2 * step, 4) : w0;
  const w3 = count > 2 ? v128.load32_splat(edges + 3 * step, 4) : w0;
  const w4 = count > 4 ? v128.load32_splat(edges + 4 * step, 4) : w0;
  const w5 = count > 4 ? v128.load32_splat(edges + 5 * step, 4) : w0;
  const w6 = count > 4 ? v128.load32_splat(edges + 6 * step, 4) : w0;
  const w7 = count > 4 ? v128.load32_splat(edges + 7 * step, 4) : w0;
  let p0 = from - 4 * load<i32>(edges);
  let p1 = count > 1 ? from - 4 * load<i32>(edges + step) : 0;
  let p2 = count > 2 ? from - 4 * load<i32>(edges + 2 * step) : 0;
  let p3 = count > 2 ? from - 4 * load<i32>(edges + 3 * step) : 0;
  let p4 = count > 4 ? from - 4 * load<i32>(edges + 4 * step) : 0;
  let p5 = count > 4 ? from - 4 * load<i32>(edges + 5 * step) : 0;
  let p6 = count > 4 ? from - 4 * load<i32>(edges + 6 * step) : 0;
  let p7 = count > 4 ? from - 4 * load<i32>(edges + 7 * step) : 0;
  for (
    ;
    to < stop;
    to += 16, p0 += 16, p1 += 16, p2 += 16, p3 += 16, p4 += 16, p5 += 16, p6 += 16, p7 += 16
  ) {
    let sum = addProduct(v128.load(to), w0, p0);
    if (count > 1) sum = addProduct(sum, w1, p1);
    if (count > 2) sum = addProduct(addProduct(sum, w2, p2), w3, p3);
    if (count > 4) sum = addProduct(addProduct(addProduct(addProduct(sum, w4, p4), w5, p5), w6, p6), w7, p7);
    v128.store(to, sum);
  }
}

// @inline
function addProduct(sum: v128, weight: v128, at: usize): v128 {
  return i32x4.add(sum, i32x4.mul(weight, v128.load(at)));
}

/** Takes off each element the one before it, which makes the shape of an edge into that of a single sample. */
export function differentiate(shape: usize, length: i32): void {
  for (let at = shape + 4 * ((length - 1) & ~3); at >= shape; at -= 16)
    v128.store(at, i32x4.sub(v128.load(at), v128.load(at - 4)));
}
