// Keeps the newest samples, which the next block's first frame starts with.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let place = enterThread(id, thread);
  let sample = max(level.start, level.end - HELD_SAMPLES) + i32(place.x);
  if sample < level.end && hasLevel(place.y) {
    state[heldAddress(place.y, sample)] = sampleAt(place.y, sample);
  }
}
