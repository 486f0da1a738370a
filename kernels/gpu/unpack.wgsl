// Unpacks spectra and turns the corner, from [spectrum][column] to a ring of samples for each column.
// A square goes through workgroup memory, so that neighbouring threads both read and write neighbouring words.

override SAMPLE_BITS: u32;
// Makes signed samples unsigned.
override FLIP: u32;

struct Params {
  firstGroup: vec2u,
  spectrumBits: u32,
  spectra: u32,
  firstColumn: u32,
  columns: u32,
  // Where in the ring the first spectrum goes, in samples.
  ringStart: u32,
  ringWords: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> input: array<u32>;
@group(0) @binding(2) var<storage, read_write> output: array<u32>;

const SIDE = 16u;
const STRIDE = SIDE + 1u;
var<workgroup> square: array<u32, SIDE * STRIDE>;

fn packedWord(column: u32, word: u32) -> u32 {
  var packed = 0u;
  for (var lane = 0u; lane < OUT_LANES; lane++) {
    // Before the first spectrum this wraps round to a large number.
    let spectrum = word * OUT_LANES + lane - params.ringStart % OUT_LANES;
    if spectrum < params.spectra && column < params.columns {
      let bit = spectrum * params.spectrumBits + (params.firstColumn + column) * SAMPLE_BITS;
      let sample = (input[bit / 32u] >> (bit % 32u)) & (0xffffffffu >> (32u - SAMPLE_BITS));
      packed |= (sample ^ FLIP) << (lane * OUT_BITS);
    }
  }
  return packed;
}

@compute @workgroup_size(SIDE, 4)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
  let corner = (params.firstGroup + id.xy) * SIDE;
  for (var y = local.y; y < SIDE; y += 4u) {
    square[y * STRIDE + local.x] = packedWord(corner.y + local.x, corner.x + y);
  }
  workgroupBarrier();

  let word = corner.x + local.x;
  let earlierLanes = params.ringStart % OUT_LANES;
  if word * OUT_LANES >= earlierLanes + params.spectra {
    return;
  }
  let position = wrapped(params.ringStart / OUT_LANES + word, params.ringWords);
  for (var y = local.y; y < SIDE && corner.y + y < params.columns; y += 4u) {
    let at = (corner.y + y) * params.ringWords + position;
    var packed = square[local.x * STRIDE + y];
    if word == 0u {
      packed |= output[at] & ((1u << (earlierLanes * OUT_BITS)) - 1u);
    }
    output[at] = packed;
  }
}
