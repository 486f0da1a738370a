// The mean and variance of each cell that the new samples complete.

@compute @workgroup_size(THREADS)
fn main(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let place = enterThread(id, thread);
  let trial = place.y;
  let cell = level.start / CELL_SAMPLES + i32(place.x);
  if cell >= level.end / CELL_SAMPLES || !hasLevel(trial) {
    return;
  }
  // Counting from the first sample keeps a high baseline from costing precision.
  let origin = sampleAt(trial, cell * CELL_SAMPLES);
  var total = 0f;
  for (var at = 0; at < CELL_SAMPLES; at++) {
    total += sampleAt(trial, cell * CELL_SAMPLES + at) - origin;
  }
  let offset = total / CELL_SAMPLES;
  var squares = 0f;
  for (var at = 0; at < CELL_SAMPLES; at++) {
    let deviation = sampleAt(trial, cell * CELL_SAMPLES + at) - origin - offset;
    squares += deviation * deviation;
  }
  let address = cellAddress(trial, cell);
  state[address] = select(MISSING, origin + offset, isFinite(squares));
  state[address + 1u] = select(0f, squares / (CELL_SAMPLES - 1), isFinite(squares));
}
