// Makes the first level's samples of the sums. A thread takes one word.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let place = placeOf(id, thread);
  let word = sums[params.firstWord + place.y * params.rowWords + place.x];
  for (var lane = 0u; lane < IN_LANES; lane++) {
    let sample = place.x * IN_LANES + lane;
    if i32(sample) < params.end - params.start {
      fresh[place.y * params.freshStride + sample] = bitcast<f32>(widened(inputLane(word, lane)));
    }
  }
}
