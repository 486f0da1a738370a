// Makes the next level's new samples, adding pair by pair.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let place = placeOf(id, thread);
  let trial = place.y;
  let first = (params.start / params.factor + i32(place.x)) * params.factor;
  if first + params.factor > params.end {
    return;
  }
  var sum = sampleAt(trial, first) + sampleAt(trial, first + 1);
  if params.factor == 4 {
    sum += sampleAt(trial, first + 2) + sampleAt(trial, first + 3);
  }
  fresh[trial * params.freshStride + params.nextFreshAt + place.x] = sum;
}
