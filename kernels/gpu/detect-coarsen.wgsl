// Makes the next level's new samples, adding pair by pair.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let place = enterThread(id, thread);
  let trial = place.y;
  let first = (level.start / level.factor + i32(place.x)) * level.factor;
  if first + level.factor > level.end || level.number + 1 >= trials[trial].levels {
    return;
  }
  var sum = sampleAt(trial, first) + sampleAt(trial, first + 1);
  if level.factor == 4 {
    sum += sampleAt(trial, first + 2) + sampleAt(trial, first + 3);
  }
  fresh[trial * params.freshStride + level.nextFreshAt + place.x] = sum;
}
