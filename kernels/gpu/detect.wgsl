// What the steps of the single-pulse detector share. Together they find the peaks of src/search/detect/reference.ts.
//
// A dispatch works on several levels of some trials, a trial to each row of workgroups. Samples, cells and frames
// are counted from the first frame that the level has not searched yet, so those before it are negative.

const CELL_SAMPLES = 32;
const FRAME_CELLS = 32;
const FRAME_SAMPLES = CELL_SAMPLES * FRAME_CELLS;
const FLANK_CELLS = 4;
const HELD_SAMPLES = FRAME_SAMPLES + (2 + FLANK_CELLS) * CELL_SAMPLES;
const THREADS = 32;
// Stands for a sample that is no number or does not exist, since WGSL may take it that there are no NaNs.
const MISSING = -1e36f;

const LEVELS_AT_ONCE = 6;

struct Level {
  // Bit w of the two is set if there is a boxcar of width w.
  widths: vec2u,
  // Its workgroups along x follow those of the level before, and end here.
  endGroup: u32,
  // 0 for the sums themselves.
  number: i32,
  // The level's new samples: which they are, and where in a trial's row of `fresh` they and the next level's lie.
  start: i32,
  end: i32,
  freshAt: u32,
  nextFreshAt: u32,
  // Samples in one of the next level.
  factor: i32,
  // In a trial's row of `state`, the level has a ring each of samples, cells and frames. A phase is the place of number 0.
  stateAt: u32,
  heldPhase: i32,
  cellPhase: i32,
  cellRing: i32,
  framePhase: i32,
  frameRing: i32,
  // How many frames came before, up to those that are pooled, and how many to search now.
  earlierFrames: i32,
  frames: i32,
  // A trial's series ends at `reach + floor((remainder − sweep) / 2^scaleBits)`.
  reach: i32,
  remainder: i32,
  scaleBits: u32,
}

struct Params {
  firstGroup: vec2u,
  // Of the sums: where the first trial is, and the words from one to the next.
  firstWord: u32,
  rowWords: u32,
  // Their lane. It is no constant, so that each kernel is compiled once.
  laneBits: u32,
  isFloat: u32,
  freshStride: u32,
  threshold: f32,
  levels: array<Level, LEVELS_AT_ONCE>,
}

struct Trial {
  sweep: i32,
  // It is searched at so many, from the finest on.
  levels: i32,
  // Its row of `state`, which has those levels only.
  stateAt: u32,
}

struct Peaks {
  count: atomic<u32>,
  // [trial, width + 256 × scaleBits, start, S/N]
  found: array<vec4u>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> trials: array<Trial>;
@group(0) @binding(2) var<storage> sums: array<u32>;
@group(0) @binding(3) var<storage, read_write> fresh: array<f32>;
@group(0) @binding(4) var<storage, read_write> state: array<f32>;
@group(0) @binding(5) var<storage, read_write> peaks: Peaks;

struct Cell {
  mean: f32,
  variance: f32,
}

// With no cells, the frame has no statistics.
struct Frame {
  cells: f32,
  baseline: f32,
  within: f32,
  between: f32,
}

var<private> level: Level;

// Sets `level` to the workgroup's, and returns the workgroup's x within that level and its y.
fn enterLevel(id: vec3u) -> vec2u {
  let group = params.firstGroup + id.xy;
  var index = 0;
  var firstGroup = 0u;
  while index + 1 < LEVELS_AT_ONCE && group.x >= params.levels[index].endGroup {
    firstGroup = params.levels[index].endGroup;
    index++;
  }
  level = params.levels[index];
  return vec2u(group.x - firstGroup, group.y);
}

// Likewise, but returns the thread's number along time and its trial.
fn enterThread(id: vec3u, thread: u32) -> vec2u {
  return enterLevel(id) * vec2u(THREADS, 1) + vec2u(thread, 0);
}

fn hasLevel(trial: u32) -> bool {
  return level.number < trials[trial].levels;
}

fn isFinite(value: f32) -> bool {
  return (bitcast<u32>(value) & 0x7f800000u) != 0x7f800000u;
}

fn lengthOf(trial: u32) -> i32 {
  return min(level.end, level.reach + ((level.remainder - trials[trial].sweep) >> level.scaleBits));
}

fn heldAddress(trial: u32, sample: i32) -> u32 {
  return trials[trial].stateAt + level.stateAt + u32(level.heldPhase + sample) % HELD_SAMPLES;
}

fn cellAddress(trial: u32, cell: i32) -> u32 {
  let slot = u32(level.cellPhase + level.cellRing + cell) % u32(level.cellRing);
  return trials[trial].stateAt + level.stateAt + HELD_SAMPLES + 2u * slot;
}

fn frameAddress(trial: u32, frame: i32) -> u32 {
  let slot = u32(level.framePhase + level.frameRing + frame) % u32(level.frameRing);
  return trials[trial].stateAt + level.stateAt + HELD_SAMPLES + 2u * u32(level.cellRing) + 4u * slot;
}

fn sampleAt(trial: u32, sample: i32) -> f32 {
  if sample < level.start {
    return state[heldAddress(trial, sample)];
  }
  let at = u32(sample - level.start);
  if level.number == 0 {
    let bit = at * params.laneBits;
    let word = sums[params.firstWord + trial * params.rowWords + bit / 32u];
    let sum = (word >> (bit % 32u)) & (0xffffffffu >> (32u - params.laneBits));
    return select(f32(sum), bitcast<f32>(sum), params.isFloat == 1u);
  }
  return fresh[trial * params.freshStride + level.freshAt + at];
}

fn cellAt(trial: u32, cell: i32) -> Cell {
  let at = cellAddress(trial, cell);
  return Cell(state[at], state[at + 1u]);
}

fn frameAt(trial: u32, frame: i32) -> Frame {
  let at = frameAddress(trial, frame);
  return Frame(state[at], state[at + 1u], state[at + 2u], state[at + 3u]);
}

fn earliestCell() -> i32 {
  return -FRAME_CELLS * level.earlierFrames;
}
