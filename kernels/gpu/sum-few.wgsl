// Sums rows of at most four terms, as in a tree. There is nothing to reuse, so the terms stay in registers, and
// each word is stored as soon as it is summed.

@compute @workgroup_size(THREADS, ROWS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
  let group = params.firstGroup + id.xy;
  let index = group.y * ROWS + local.y;
  if index >= params.rows {
    return;
  }
  let row = rowAt(index);
  let lastTerm = row.terms - 1u;
  let first = termOf(row, 0u);
  let second = termOf(row, min(1u, lastTerm));
  let third = termOf(row, min(2u, lastTerm));
  let fourth = termOf(row, lastTerm);
  let end = min(row.words, (group.x + 1u) * GROUP_WORDS);
  for (var word = group.x * GROUP_WORDS + local.x; word < end; word += THREADS) {
    var sums = added(vec4u(), delayedWord(first, word));
    if row.terms > 1u {
      sums = added(sums, delayedWord(second, word));
    }
    if row.terms > 2u {
      sums = added(sums, delayedWord(third, word));
    }
    if row.terms > 3u {
      sums = added(sums, delayedWord(fourth, word));
    }
    store(row, word, sums);
  }
}
