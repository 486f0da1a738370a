// Sums any rows, straight from the input. Neighbouring threads read neighbouring words, and the rows of a
// workgroup are neighbours in DM, so the device's cache supplies the reuse.

@compute @workgroup_size(THREADS, ROWS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_id) local: vec3u) {
  let group = params.firstGroup + id.xy;
  let index = group.y * ROWS + local.y;
  if index >= params.rows {
    return;
  }
  let row = rowAt(index);
  let firstWord = group.x * GROUP_WORDS + local.x;
  if firstWord >= row.words {
    return;
  }
  // The row may end among this thread's words.
  let words = min(WORDS, (row.words - firstWord + THREADS - 1u) / THREADS);
  var sums: array<vec4u, MOST_WORDS>;
  for (var k = 0u; k < row.terms; k++) {
    let term = termOf(row, k);
    for (var w = 0u; w < WORDS; w++) {
      if w < words {
        sums[w] = added(sums[w], delayedWord(term, firstWord + w * THREADS));
      }
    }
  }
  for (var w = 0u; w < WORDS; w++) {
    store(row, firstWord + w * THREADS, sums[w]);
  }
}
