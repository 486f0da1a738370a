// Adds the newest samples of one history to the sums of `factor` in another. A sum that they do not complete waits in
// the ring for the next chunk, so no thread's loop is longer than a chunk, whatever the factor.

struct Params {
  firstGroup: vec2u,
  factor: i32,
  // Of the input. Where the new ones start in its ring, and how many earlier ones went into the first output word.
  samples: i32,
  inputStart: u32,
  earlierSamples: i32,
  inputWords: u32,
  firstWord: u32,
  outputWords: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> input: array<u32>;
@group(0) @binding(2) var<storage, read_write> output: array<u32>;

const THREADS = 64u;
// Long sums are made in pieces, which keeps floats accurate.
const PIECE_SAMPLES = 64;

fn sumOf(column: u32, start: i32, end: i32) -> u32 {
  var total = 0u;
  for (var piece = start; piece < end; piece += PIECE_SAMPLES) {
    var part = 0u;
    for (var sample = piece; sample < min(end, piece + PIECE_SAMPLES); sample++) {
      let position = params.inputStart + u32(sample);
      let word = input[column * params.inputWords + wrapped(position / IN_LANES, params.inputWords)];
      part = plus(part, widened(inputLane(word, position % IN_LANES)));
    }
    total = plus(total, part);
  }
  return total;
}

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let word = (params.firstGroup.x + id.x) * THREADS + thread;
  let column = params.firstGroup.y + id.y;
  if word * OUT_LANES > u32((params.earlierSamples + params.samples - 1) / params.factor) {
    return;
  }
  let at = column * params.outputWords + wrapped(params.firstWord + word, params.outputWords);
  var packed = 0u;
  for (var lane = 0u; lane < OUT_LANES; lane++) {
    let start = i32(word * OUT_LANES + lane) * params.factor - params.earlierSamples;
    var sum = sumOf(column, max(start, 0), min(start + params.factor, params.samples));
    if start < 0 {
      sum = plus(sum, (output[at] >> (lane * OUT_BITS)) & OUT_MASK);
    }
    packed |= sum << (lane * OUT_BITS);
  }
  output[at] = packed;
}
