/** More would overflow 16-bit lanes. */
const MOST_SPECTRA = 256;
/** Below this, the samples of a bin are too few to pay for unpacking whole strips. */
const FEWEST_STRIP_SPECTRA = 4;

let firstBins: usize = 0;
let masks: usize = 0;
let sums: usize = 0;
let counts: usize = 0;
let stripSums: usize = 0;
let channels = 0;
let bins = 0;
let binSpectra = 0;
let ifMask = 0;

/**
 * `tables` is i32 [the channel's first bin, non-zero where it is masked][channel], and then room for 128 f64.
 * `cells` is f32 [sum, count][channel][bin]. `summedIfs` has a bit for each IF that is added.
 */
export function setCutout(
  tables: usize,
  cells: usize,
  channelCount: i32,
  binCount: i32,
  spectraInBin: i32,
  summedIfs: i32,
): void {
  channels = channelCount;
  bins = binCount;
  binSpectra = spectraInBin;
  ifMask = summedIfs;
  firstBins = tables;
  masks = tables + 4 * <usize>channels;
  stripSums = masks + 4 * <usize>channels;
  sums = cells;
  counts = cells + 4 * <usize>channels * <usize>bins;
}

/**
 * Adds the cut-out's spectra `first` up to `end`, which start at `from`, of the IF that starts at `firstColumn`. It
 * reads up to 15 bytes past a spectrum. `flip` is xor-ed into bytes, and each sample adds `weight` to its bin's count.
 * A float that is NaN in any summed IF is left out.
 */
export function addSpectra(
  bits: i32,
  flip: i32,
  from: usize,
  stride: usize,
  first: i32,
  end: i32,
  firstColumn: i32,
  weight: f32,
): void {
  // A strip shows only the NaNs of its own IF.
  if (binSpectra < FEWEST_STRIP_SPECTRA || (bits === 32 && popcnt(ifMask) > 1)) {
    for (let channel = 0; channel < channels; channel++)
      addChannel(bits, flip, from, stride, first, end, channel, firstColumn + channel, weight);
    return;
  }
  const stripColumns = 128 / bits;
  for (let strip = firstColumn / stripColumns; strip * stripColumns < firstColumn + channels; strip++) {
    const stripChannel = strip * stripColumns - firstColumn;
    const lowest = max(0, stripChannel);
    const endChannel = min(channels, stripChannel + stripColumns);
    let earliest = i32.MAX_VALUE;
    let latest = 0;
    for (let channel = lowest; channel < endChannel; channel++) {
      earliest = min(earliest, load<i32>(firstBins + 4 * channel));
      latest = max(latest, load<i32>(firstBins + 4 * channel));
    }
    const stop = min(end, (latest + bins) * binSpectra);
    for (let at = max(first, earliest * binSpectra); at < stop; ) {
      const bin = at / binSpectra;
      const spectra = min(min(stop, (bin + 1) * binSpectra) - at, MOST_SPECTRA);
      sumStrip(bits, flip, from + <usize>(at - first) * stride + 16 * strip, stride, spectra);
      for (let channel = lowest; channel < endChannel; channel++) {
        const column = bin - load<i32>(firstBins + 4 * channel);
        if (<u32>column >= <u32>bins || load<i32>(masks + 4 * channel)) continue;
        const sum = <f32>load<f64>(stripSums + 8 * (channel - stripChannel));
        if (F32.isNaN(sum)) {
          const part = from + <usize>(at - first) * stride;
          addChannel(bits, flip, part, stride, at, at + spectra, channel, firstColumn + channel, weight);
        } else addToCell(4 * <usize>(channel * bins + column), sum, weight * <f32>spectra);
      }
      at += spectra;
    }
  }
}

function addChannel(
  bits: i32,
  flip: i32,
  from: usize,
  stride: usize,
  first: i32,
  end: i32,
  channel: i32,
  column: i32,
  weight: f32,
): void {
  if (load<i32>(masks + 4 * channel)) return;
  const origin = load<i32>(firstBins + 4 * channel) * binSpectra;
  const start = max(first, origin);
  const stop = min(end, origin + bins * binSpectra);
  if (start >= stop) return;
  const shift = (column * bits) & 7;
  const largest = (1 << bits) - 1;
  let address = from + <usize>(start - first) * stride + <usize>((column * bits) >> 3);
  let cell: usize = 4 * <usize>(channel * bins + (start - origin) / binSpectra);
  let left = binSpectra - ((start - origin) % binSpectra);
  for (let at = start; at < stop; at++, address += stride) {
    let sample: f32;
    if (bits === 32) sample = load<f32>(address);
    else if (bits === 16) sample = <f32>load<u16>(address);
    else sample = <f32>(((<i32>load<u8>(address) ^ flip) >> shift) & largest);
    if (bits < 32 || !hasNan(address - 4 * <usize>(column - channel))) addToCell(cell, sample, weight);
    if (--left > 0) continue;
    left = binSpectra;
    cell += 4;
  }
}

/** `address` is that of the channel's float in the first IF. */
// @inline
function hasNan(address: usize): bool {
  for (let mask = ifMask, at = address; mask; mask >>= 1, at += 4 * <usize>channels)
    if (mask & 1 && F32.isNaN(load<f32>(at))) return true;
  return false;
}

// @inline
function addToCell(cell: usize, sum: f32, count: f32): void {
  store<f32>(sums + cell, load<f32>(sums + cell) + sum);
  store<f32>(counts + cell, load<f32>(counts + cell) + count);
}

/** Leaves the sum of each column of 16 bytes in `stripSums`. */
function sumStrip(bits: i32, flip: i32, first: usize, stride: usize, spectra: i32): void {
  const end = first + <usize>spectra * stride;
  if (bits === 32) sumFloats(first, end, stride, stripSums);
  else if (bits === 16) sumWords(first, end, stride, stripSums);
  else sumPacked(bits, flip, first, end, stride, stripSums);
}

function sumFloats(first: usize, end: usize, stride: usize, to: usize): void {
  let low = f64x2.splat(0);
  let high = low;
  for (let at = first; at < end; at += stride) {
    low = f64x2.add(low, f64x2.promote_low_f32x4(v128.load64_zero(at)));
    high = f64x2.add(high, f64x2.promote_low_f32x4(v128.load64_zero(at, 8)));
  }
  v128.store(to, low);
  v128.store(to, high, 16);
}

function sumWords(first: usize, end: usize, stride: usize, to: usize): void {
  let low = i32x4.splat(0);
  let high = low;
  for (let at = first; at < end; at += stride) {
    low = i32x4.add(low, v128.load16x4_u(at));
    high = i32x4.add(high, v128.load16x4_u(at, 8));
  }
  storeLanes(low, to, 8);
  storeLanes(high, to + 32, 8);
}

/** One round for each of the samples in a byte. */
function sumPacked(bits: i32, flip: i32, first: usize, end: usize, stride: usize, to: usize): void {
  const largest = (1 << bits) - 1;
  const mask = i8x16.splat(<i8>largest);
  const flips = i8x16.splat(<i8>flip);
  const step = <usize>(64 / bits);
  for (let shift = 0; shift < 8; shift += bits, to += 8) {
    let low = i16x8.splat(0);
    let high = low;
    for (let at = first; at < end; at += stride) {
      const samples = v128.and(i16x8.shr_u(v128.xor(v128.load(at), flips), shift), mask);
      low = i16x8.add(low, i16x8.extend_low_i8x16_u(samples));
      high = i16x8.add(high, i16x8.extend_high_i8x16_u(samples));
    }
    storeLanes(i32x4.extend_low_i16x8_u(low), to, step);
    storeLanes(i32x4.extend_high_i16x8_u(low), to + 4 * step, step);
    storeLanes(i32x4.extend_low_i16x8_u(high), to + 8 * step, step);
    storeLanes(i32x4.extend_high_i16x8_u(high), to + 12 * step, step);
  }
}

// @inline
function storeLanes(lanes: v128, to: usize, step: usize): void {
  store<f64>(to, <f64>i32x4.extract_lane(lanes, 0));
  store<f64>(to + step, <f64>i32x4.extract_lane(lanes, 1));
  store<f64>(to + 2 * step, <f64>i32x4.extract_lane(lanes, 2));
  store<f64>(to + 3 * step, <f64>i32x4.extract_lane(lanes, 3));
}
