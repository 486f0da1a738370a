// What the three kernels of the delayed sum share. src/backends/gpu/table.ts writes the table that they read.
//
// Rows end in samples made of whatever lay past their sources. A carry out of such a lane reaches only later
// samples, which are thrown away too.

// A workgroup is THREADS along time by ROWS, and each thread sums WORDS input words.
override THREADS: u32;
override ROWS: u32;
override WORDS: u32;
const MOST_WORDS = 8;

// Output words for each input word.
override WIDENING: u32 = OUT_BITS / IN_BITS;
override GROUP_WORDS: u32 = THREADS * WORDS;

struct Params {
  firstGroup: vec2u,
  // Where in the table the rows are, and how many.
  firstRow: u32,
  rows: u32,
  samples: u32,
  // Where the block starts in the input's rings, in samples. Both are 0 after the first stage.
  ringStart: u32,
  ringWords: u32,
}

@group(0) @binding(0) var<uniform> params: Params;
@group(0) @binding(1) var<storage> table: array<vec2u>;
@group(0) @binding(2) var<storage> input: array<u32>;
@group(0) @binding(3) var<storage, read_write> output: array<u32>;

const WRITE = 0u;
const ADD = 1u;

struct Row {
  address: u32,
  // Its length, in input words.
  words: u32,
  firstTerm: u32,
  terms: u32,
  mode: u32,
}

struct Term {
  // Of the source row.
  address: u32,
  // The first sample: its word in the row, and its bit in that word.
  word: u32,
  shift: u32,
}

fn rowAt(index: u32) -> Row {
  let place = table[params.firstRow + 2u * index];
  let terms = table[params.firstRow + 2u * index + 1u];
  let words = (params.samples + place.y + IN_LANES - 1u) / IN_LANES;
  return Row(place.x, words, terms.x, terms.y & 0xffffu, terms.y >> 16u);
}

fn termOf(row: Row, index: u32) -> Term {
  let term = table[row.firstTerm + index];
  let start = params.ringStart + term.y;
  return Term(term.x, start / IN_LANES, (start % IN_LANES) * IN_BITS);
}

fn alignedWord(term: Term, word: u32) -> u32 {
  return input[term.address + wrapped(term.word + word, params.ringWords)];
}

// The 32 bits from bit `shift` of `low` on. Shifting twice gets round a shift by 32, which is one by 0.
fn funnel(low: u32, high: u32, shift: u32) -> u32 {
  return (low >> shift) | ((high << 1u) << (31u - shift));
}

fn delayedWord(term: Term, word: u32) -> u32 {
  if IN_LANES == 1u {
    return alignedWord(term, word);
  }
  return funnel(alignedWord(term, word), alignedWord(term, word + 1u), term.shift);
}

// The first WIDENING of `sums` are in use. Bytes that widen to 16 bits stay packed, as even and odd samples.
fn added(sums: vec4u, word: u32) -> vec4u {
  if WIDENING == 1u {
    return vec4u(plus(sums.x, widened(word)), 0u, 0u, 0u);
  }
  if OUT_BITS == 16u {
    return vec4u(sums.x + (word & 0x00ff00ffu), sums.y + ((word >> 8u) & 0x00ff00ffu), 0u, 0u);
  }
  let low = vec2u(plus(sums.x, widened(inputLane(word, 0u))), plus(sums.y, widened(inputLane(word, 1u))));
  if WIDENING == 2u {
    return vec4u(low, 0u, 0u);
  }
  return vec4u(low, plus(sums.z, widened(inputLane(word, 2u))), plus(sums.w, widened(inputLane(word, 3u))));
}

fn storeWord(row: Row, word: u32, value: u32) {
  if row.mode == WRITE {
    output[row.address + word] = value;
  } else if row.mode == ADD {
    output[row.address + word] = plus(output[row.address + word], value);
  }
}

fn store(row: Row, word: u32, sums: vec4u) {
  if word >= row.words {
    return;
  }
  var words = sums;
  if IN_BITS == 8u && OUT_BITS == 16u {
    words = vec4u((sums.x & 0xffffu) | (sums.y << 16u), (sums.x >> 16u) | (sums.y & 0xffff0000u), 0u, 0u);
  }
  for (var part = 0u; part < WIDENING; part++) {
    storeWord(row, word * WIDENING + part, words[part]);
  }
}
