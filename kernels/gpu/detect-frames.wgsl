// The baseline and noise of each frame, as `frameStatistics` of src/search/detect/reference.ts defines them.
// Sets of cells are bit masks.

const FEWEST_LIVE_CELLS = 4u;
const SIGMA_PER_MAD = 1.4826;
const OUTLYING_MEAN_SIGMAS = 3.5;
const OUTLYING_VARIANCE_RATIO = 2.2;

alias Values = array<f32, FRAME_CELLS>;

fn has(cells: u32, cell: u32) -> bool {
  return ((cells >> cell) & 1u) == 1u;
}

// The largest value that has at most half of the others below it.
fn lowerMedian(values: ptr<function, Values>, cells: u32) -> f32 {
  let rank = (countOneBits(cells) - 1u) / 2u;
  // With a constant bound, a compiler may unroll both loops and take minutes over it.
  let end = firstLeadingBit(cells) + 1u;
  var median = -3e38f;
  for (var cell = 0u; cell < end; cell++) {
    var below = 0u;
    for (var other = 0u; other < end; other++) {
      below += u32(has(cells, other) & ((*values)[other] < (*values)[cell]));
    }
    if has(cells, cell) && below <= rank {
      median = max(median, (*values)[cell]);
    }
  }
  return median;
}

fn statisticsOf(trial: u32, firstCell: i32, count: u32) -> Frame {
  var means: Values;
  var variances: Values;
  var live = 0u;
  for (var at = 0u; at < count; at++) {
    let cell = cellAt(trial, firstCell + i32(at));
    means[at] = cell.mean;
    variances[at] = cell.variance;
    live |= u32(cell.variance > 0) << at;
  }
  if countOneBits(live) < FEWEST_LIVE_CELLS {
    return Frame();
  }
  let variance = lowerMedian(&variances, live);
  let centre = lowerMedian(&means, live);
  var deviations: Values;
  for (var at = 0u; at < count; at++) {
    deviations[at] = abs(means[at] - centre);
  }
  let spread = max(SIGMA_PER_MAD * lowerMedian(&deviations, live), sqrt(variance / CELL_SAMPLES));
  var outlying = 0u;
  for (var at = 0u; at < count; at++) {
    let liesOut = deviations[at] > OUTLYING_MEAN_SIGMAS * spread || variances[at] > OUTLYING_VARIANCE_RATIO * variance;
    outlying |= (u32(liesOut) << at) & live;
  }
  let clear = live & ~(outlying | (outlying << 1u) | (outlying >> 1u));
  let kept = select(live & ~outlying, clear, 2u * countOneBits(clear) >= countOneBits(live));
  let cells = f32(countOneBits(kept));
  if cells < 2 {
    return Frame();
  }
  var totals = vec2f();
  for (var at = 0u; at < count; at++) {
    totals += select(vec2f(), vec2f(means[at] - centre, variances[at]), has(kept, at));
  }
  let offset = totals.x / cells;
  var squares = 0f;
  for (var at = 0u; at < count; at++) {
    let deviation = select(0f, means[at] - centre - offset, has(kept, at));
    squares += deviation * deviation;
  }
  return Frame(cells, centre + offset, totals.y / cells, CELL_SAMPLES * squares / (cells - 1));
}

// A trial has few frames in a block, so here the threads of a workgroup take different trials.
@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let group = enterLevel(id);
  let trial = group.y * THREADS + thread;
  let frame = i32(group.x);
  if trial >= arrayLength(&trials) || !hasLevel(trial) || frame * FRAME_SAMPLES >= lengthOf(trial) {
    return;
  }
  // A last, partial frame borrows cells from the one before.
  let endCell = min((frame + 1) * FRAME_CELLS, lengthOf(trial) / CELL_SAMPLES);
  let firstCell = max(endCell - FRAME_CELLS, earliestCell());
  let found = statisticsOf(trial, firstCell, u32(endCell - firstCell));
  let at = frameAddress(trial, frame);
  state[at] = found.cells;
  state[at + 1u] = found.baseline;
  state[at + 2u] = found.within;
  state[at + 3u] = found.between;
}
