// A row holds its samples in lanes of 8, 16 or 32 bits, the earliest in a word's lowest bits. Floats travel as bits.

override IN_BITS: u32;
override OUT_BITS: u32;
override IN_FLOAT: bool;
override OUT_FLOAT: bool;

override IN_LANES: u32 = 32u / IN_BITS;
override OUT_LANES: u32 = 32u / OUT_BITS;
override IN_MASK: u32 = 0xffffffffu >> (32u - IN_BITS);
override OUT_MASK: u32 = 0xffffffffu >> (32u - OUT_BITS);

// A position of less than two turns in a ring. With a size of 0 there is no ring.
fn wrapped(position: u32, size: u32) -> u32 {
  return min(position, position - size);
}

fn inputLane(word: u32, lane: u32) -> u32 {
  return (word >> (lane * IN_BITS)) & IN_MASK;
}

// An input sample as an output sample.
fn widened(sample: u32) -> u32 {
  if OUT_FLOAT && !IN_FLOAT {
    return bitcast<u32>(f32(sample));
  }
  return sample;
}

// Adds all lanes of two output words at once; lanes are chosen so that none overflows.
fn plus(a: u32, b: u32) -> u32 {
  if OUT_FLOAT {
    return bitcast<u32>(bitcast<f32>(a) + bitcast<f32>(b));
  }
  return a + b;
}
