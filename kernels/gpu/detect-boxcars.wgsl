// A workgroup normalises one frame, and each thread finds the best boxcar that starts in one of its cells.

const POOLED_FRAMES = 16;
const ALIKE_WITHIN_RATIO = 1.25;
const ALIKE_BETWEEN_RATIO = 3.0;
const RED_SIGMAS = 2.5;
const STUDENT_TERM = 24.0;
const NOISY_FLANK_RATIO = 1.25;
const VARIANCE_PER_LEAST = 1.33;
const OUTLYING_VARIANCE_RATIO = 2.2;
const FADED_RATIO = 1.8;
const QUARTER_CELLS = FRAME_CELLS / 4;
const WIDEST = 40;
const ROUNDING_MARGIN = 0.99;
const REACHED_SAMPLES = FRAME_SAMPLES + WIDEST;

struct Noise {
  baseline: f32,
  white: f32,
  slow: f32,
}

struct Boxcar {
  start: i32,
  width: i32,
  snr: f32,
}

// Samples less the baseline, with a gap after each cell so that the threads read different banks.
var<workgroup> excess: array<f32, REACHED_SAMPLES + REACHED_SAMPLES / CELL_SAMPLES + 1>;
// [width] S/N per unit of a boxcar's sum; 0 for a width not in use.
var<workgroup> scales: array<f32, WIDEST + 1>;

fn gapped(sample: i32) -> i32 {
  return sample + (sample >> 5u);
}

fn withinRatio(a: f32, b: f32, ratio: f32) -> bool {
  return a <= ratio * b && b <= ratio * a;
}

fn pooledNoise(trial: u32, frame: i32, own: Frame) -> Noise {
  var frames = 0f;
  var totals = vec3f();
  for (var recent = max(frame + 1 - POOLED_FRAMES, -level.earlierFrames); recent <= frame; recent++) {
    let other = frameAt(trial, recent);
    if other.cells > 0 && withinRatio(other.within, own.within, ALIKE_WITHIN_RATIO) &&
      withinRatio(other.between, own.between, ALIKE_BETWEEN_RATIO) {
      frames += 1;
      totals += other.cells * vec3f(1, other.within, other.between);
    }
  }
  let cells = totals.x;
  let freedom = cells - frames;
  let surplus = totals.z / totals.y - 1;
  let chanceSquared = RED_SIGMAS * RED_SIGMAS * 2 / freedom;
  let red = select(0f, surplus - chanceSquared / surplus, surplus > sqrt(chanceSquared));
  let white = totals.y / cells * (1 + STUDENT_TERM / ((CELL_SAMPLES - 1) * cells));
  return Noise(own.baseline, white, white / CELL_SAMPLES * (1 / own.cells + red * (1 + STUDENT_TERM / freedom)));
}

fn sigmaOfSum(width: i32, noise: Noise) -> f32 {
  return sqrt(f32(width) * noise.white + f32(width * width) * noise.slow);
}

// False only if no boxcar that starts in the cell can reach the threshold.
// The sum that a boxcar needs is concave in its width, and so lies above four chords. Reaching a chord means that a run
// of samples, each less the chord's slope, adds up to its intercept; and the best run is found in one sweep.
fn isPromising(cell: i32, narrowest: i32, widest: i32, noise: Noise) -> bool {
  let ratio = sqrt(sqrt(f32(widest + 1) / f32(narrowest)));
  let narrow = f32(narrowest) * vec4f(1, ratio, ratio * ratio, ratio * ratio * ratio);
  let wide = ratio * narrow;
  let needed = ROUNDING_MARGIN * params.threshold;
  let atNarrow = needed * sqrt(narrow * (noise.white + narrow * noise.slow));
  let slopes = (needed * sqrt(wide * (noise.white + wide * noise.slow)) - atNarrow) / (wide - narrow);
  var runs = vec4f();
  var best = vec4f(MISSING);
  for (var at = cell * CELL_SAMPLES; at < (cell + 1) * CELL_SAMPLES + widest - 1; at++) {
    runs = max(runs, vec4f()) + excess[gapped(at)] - slopes;
    best = max(best, runs);
  }
  return any(best >= atNarrow - slopes * narrow);
}

fn bestBoxcar(cell: i32, noise: Noise) -> Boxcar {
  let bits = level.widths;
  let narrowest = i32(select(32u + firstTrailingBit(bits.y), firstTrailingBit(bits.x), bits.x > 0u));
  let widest = i32(select(firstLeadingBit(bits.x), 32u + firstLeadingBit(bits.y), bits.y > 0u));
  if !isPromising(cell, narrowest, widest, noise) {
    return Boxcar();
  }
  var best = Boxcar();
  for (var start = cell * CELL_SAMPLES; start < (cell + 1) * CELL_SAMPLES; start++) {
    var sum = 0f;
    for (var width = 1; width <= widest; width++) {
      sum += excess[gapped(start + width - 1)];
      let snr = sum * scales[width];
      if snr > best.snr {
        best = Boxcar(start, width, snr);
      }
    }
  }
  return best;
}

fn standsAbove(trial: u32, firstCell: i32, endCell: i32, boxcar: Boxcar, noise: Noise) -> bool {
  let height = boxcar.snr * sigmaOfSum(boxcar.width, noise) / f32(boxcar.width);
  let margin = boxcar.snr / params.threshold;
  let tolerated = max(NOISY_FLANK_RATIO, margin * margin / VARIANCE_PER_LEAST);
  var comesDown = endCell <= firstCell;
  var isQuiet = endCell - firstCell < FLANK_CELLS;
  for (var at = firstCell; at < endCell; at++) {
    let cell = cellAt(trial, at);
    comesDown |= cell.mean - noise.baseline <= height / 2;
    isQuiet |= cell.variance <= tolerated * noise.white;
  }
  return comesDown && isQuiet;
}

fn meanVariance(trial: u32, firstCell: i32, endCell: i32, noise: Noise) -> f32 {
  var sum = 0f;
  for (var at = firstCell; at < endCell; at++) {
    sum += min(cellAt(trial, at).variance, OUTLYING_VARIANCE_RATIO * noise.white);
  }
  return sum / f32(max(1, endCell - firstCell));
}

// `local` is the variance in the boxcar's noisier flank, and `cells` how many the series has.
fn owesSnrToFading(trial: u32, frame: i32, cells: i32, local: f32, boxcar: Boxcar, noise: Noise) -> bool {
  var hasFaded = false;
  for (var at = frame * FRAME_CELLS; at + QUARTER_CELLS <= min(cells, (frame + 1) * FRAME_CELLS); at += QUARTER_CELLS) {
    hasFaded |= FADED_RATIO * meanVariance(trial, at, at + QUARTER_CELLS, noise) < local;
  }
  return hasFaded && boxcar.snr * boxcar.snr * noise.white < params.threshold * params.threshold * local;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let group = enterLevel(id);
  let frame = i32(group.x);
  let trial = group.y;
  let first = frame * FRAME_SAMPLES;
  let samples = lengthOf(trial);
  var own = Frame();
  if hasLevel(trial) {
    own = frameAt(trial, frame);
  }
  let isSearched = first < samples && own.cells > 0;
  var noise = Noise();
  if isSearched {
    noise = pooledNoise(trial, frame, own);
    for (var at = i32(thread); at < REACHED_SAMPLES; at += THREADS) {
      let sample = sampleAt(trial, min(first + at, samples - 1));
      excess[gapped(at)] = select(MISSING, sample - noise.baseline, first + at < samples && isFinite(sample));
    }
    for (var width = thread + 1u; width <= WIDEST; width += THREADS) {
      let isUsed = ((level.widths[width / 32u] >> (width % 32u)) & 1u) == 1u;
      scales[width] = select(0f, 1 / sigmaOfSum(i32(width), noise), isUsed);
    }
  }
  workgroupBarrier();
  if !isSearched {
    return;
  }

  let best = bestBoxcar(i32(thread), noise);
  if best.snr < params.threshold || !isFinite(best.snr) {
    return;
  }
  let start = first + best.start;
  let firstCell = start / CELL_SAMPLES;
  let endCell = (start + best.width + CELL_SAMPLES - 1) / CELL_SAMPLES;
  let cells = samples / CELL_SAMPLES;
  let before = max(firstCell - FLANK_CELLS, earliestCell());
  let after = max(endCell, min(endCell + FLANK_CELLS, cells));
  let local = max(meanVariance(trial, before, firstCell, noise), meanVariance(trial, endCell, after, noise));
  if standsAbove(trial, before, firstCell, best, noise) && standsAbove(trial, endCell, after, best, noise) &&
    !owesSnrToFading(trial, frame, cells, local, best, noise) {
    let shape = u32(best.width) + 256u * level.scaleBits;
    peaks.found[atomicAdd(&peaks.count, 1u)] = vec4u(trial, shape, u32(start), bitcast<u32>(best.snr));
  }
}
