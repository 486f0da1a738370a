// Sums a tile of rows that have the same sources at nearly the same delays (Novotný et al. 2023). For a few terms
// at a time, the workgroup copies the stretch that the tile needs to workgroup memory, and each thread adds from it
// at its own row's extra delay. A thread's words are adjacent, so an odd WORDS avoids bank conflicts.
//
// In the table a tile is ROWS + 1 rows. The first leads: it has the least delay of each term, the greatest
// length, and for an address the words by which any delay exceeds its own.

override TERMS_AT_ONCE: u32;
override SPREAD_WORDS: u32;
override SPAN_WORDS: u32 = GROUP_WORDS + SPREAD_WORDS + 1u;

var<workgroup> stretches: array<u32, TERMS_AT_ONCE * SPAN_WORDS>;
// [row][term] the bit of `stretches` at which the row's first sample is.
var<workgroup> starts: array<u32, ROWS * TERMS_AT_ONCE>;

@compute @workgroup_size(THREADS, ROWS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
  let group = params.firstGroup + id.xy;
  let lead = rowAt(group.y * (ROWS + 1u));
  let row = rowAt(group.y * (ROWS + 1u) + 1u + local.y);
  let groupWord = group.x * GROUP_WORDS;
  if groupWord >= lead.words {
    return;
  }
  let span = min(GROUP_WORDS, lead.words - groupWord) + lead.address + 1u;
  let ownWord = local.x * WORDS;
  var sums: array<vec4u, MOST_WORDS>;

  for (var first = 0u; first < lead.terms; first += TERMS_AT_ONCE) {
    let terms = min(TERMS_AT_ONCE, lead.terms - first);
    for (var k = local.y; k < terms; k += ROWS) {
      let term = termOf(lead, first + k);
      for (var word = local.x; word < span; word += THREADS) {
        stretches[k * SPAN_WORDS + word] = alignedWord(term, groupWord + word);
      }
    }
    for (var k = local.x; k < terms; k += THREADS) {
      let term = termOf(row, first + k);
      let word = k * SPAN_WORDS + term.word - termOf(lead, first + k).word;
      starts[local.y * TERMS_AT_ONCE + k] = 32u * word + term.shift;
    }
    workgroupBarrier();

    for (var k = 0u; k < terms; k++) {
      let start = starts[local.y * TERMS_AT_ONCE + k];
      let at = start / 32u + ownWord;
      var low = stretches[at];
      for (var w = 0u; w < WORDS; w++) {
        let high = stretches[at + w + 1u];
        sums[w] = added(sums[w], select(funnel(low, high, start % 32u), low, IN_LANES == 1u));
        low = high;
      }
    }
    workgroupBarrier();
  }
  for (var w = 0u; w < WORDS; w++) {
    store(row, groupWord + ownWord + w, sums[w]);
  }
}
