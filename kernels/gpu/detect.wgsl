// What the steps of the single-pulse detector share. Together they find the peaks of src/search/detect/reference.ts.
//
// A dispatch works on one level of some trials, a trial to each row of workgroups. Samples, cells and frames are
// counted from the first frame that the level has not searched yet, so those before it are negative.

const CELL_SAMPLES = 32;
const FRAME_CELLS = 32;
const FRAME_SAMPLES = CELL_SAMPLES * FRAME_CELLS;
const FLANK_CELLS = 4;
const HELD_SAMPLES = FRAME_SAMPLES + (2 + FLANK_CELLS) * CELL_SAMPLES;
const THREADS = 32;
// Stands for a sample that is no number or does not exist, since WGSL may take it that there are no NaNs.
const MISSING = -1e36f;

struct Params {
  firstGroup: vec2u,
  // Of the sums: where the first trial is, and the words from one to the next.
  firstWord: u32,
  rowWords: u32,
  // The level's new samples: which they are, and where in a trial's row of `fresh` they and the next level's lie.
  start: i32,
  end: i32,
  freshAt: u32,
  nextFreshAt: u32,
  freshStride: u32,
  // Samples in one of the next level.
  factor: i32,
  // In a trial's row of `state`, the level has a ring each of samples, cells and frames. A phase is the place of number 0.
  stateAt: u32,
  stateStride: u32,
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
  // Bit w of the two is set if there is a boxcar of width w.
  widths: vec2u,
  threshold: f32,
}

struct Peaks {
  count: atomic<u32>,
  // [trial, width + 256 × scaleBits, start, S/N]
  found: array<vec4u>,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> sweeps: array<i32>;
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

// The thread's number along time, and its trial.
fn placeOf(id: vec3u, thread: u32) -> vec2u {
  return vec2u((params.firstGroup.x + id.x) * THREADS + thread, params.firstGroup.y + id.y);
}

fn isFinite(value: f32) -> bool {
  return (bitcast<u32>(value) & 0x7f800000u) != 0x7f800000u;
}

fn lengthOf(trial: u32) -> i32 {
  return min(params.end, params.reach + ((params.remainder - sweeps[trial]) >> params.scaleBits));
}

fn heldAddress(trial: u32, sample: i32) -> u32 {
  return trial * params.stateStride + params.stateAt + u32(params.heldPhase + sample) % HELD_SAMPLES;
}

fn cellAddress(trial: u32, cell: i32) -> u32 {
  let slot = u32(params.cellPhase + params.cellRing + cell) % u32(params.cellRing);
  return trial * params.stateStride + params.stateAt + HELD_SAMPLES + 2u * slot;
}

fn frameAddress(trial: u32, frame: i32) -> u32 {
  let slot = u32(params.framePhase + params.frameRing + frame) % u32(params.frameRing);
  return trial * params.stateStride + params.stateAt + HELD_SAMPLES + 2u * u32(params.cellRing) + 4u * slot;
}

fn sampleAt(trial: u32, sample: i32) -> f32 {
  if sample < params.start {
    return state[heldAddress(trial, sample)];
  }
  return fresh[trial * params.freshStride + params.freshAt + u32(sample - params.start)];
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
  return -FRAME_CELLS * params.earlierFrames;
}
