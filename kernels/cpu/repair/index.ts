/**
 * Replaces each sample that is NaN or beyond `limit` by its column's level, adds the sample's distance from the level
 * to `drifts`, takes the column's offset off and scales it. Returns the count replaced. All arrays are f32:
 * `samples` is [spectrum][column] with rows `rowBytes` apart, and the others [column].
 */
export function repairSpectra(
  samples: usize,
  rowBytes: usize,
  spectra: i32,
  columns: i32,
  levels: usize,
  drifts: usize,
  offsets: usize,
  scale: f32,
  limit: f32,
): i32 {
  const usedBytes = <usize>(4 * columns);
  const vectorBytes = usedBytes & ~15;
  let keptInLanes = i32x4.splat(0);
  let kept = 0;
  for (let row = samples, end = samples + <usize>spectra * rowBytes; row < end; row += rowBytes) {
    for (let at: usize = 0; at < vectorBytes; at += 16) {
      const found = v128.load(row + at);
      const level = v128.load(levels + at);
      const isUsable = f32x4.le(f32x4.abs(found), f32x4.splat(limit));
      const sample = v128.bitselect(found, level, isUsable);
      keptInLanes = i32x4.sub(keptInLanes, isUsable);
      v128.store(drifts + at, f32x4.add(v128.load(drifts + at), f32x4.sub(sample, level)));
      v128.store(row + at, f32x4.mul(f32x4.sub(sample, v128.load(offsets + at)), f32x4.splat(scale)));
    }
    for (let at = vectorBytes; at < usedBytes; at += 4) {
      const found = load<f32>(row + at);
      const level = load<f32>(levels + at);
      const isUsable = abs<f32>(found) <= limit;
      const sample = isUsable ? found : level;
      kept += <i32>isUsable;
      store<f32>(drifts + at, load<f32>(drifts + at) + (sample - level));
      store<f32>(row + at, (sample - load<f32>(offsets + at)) * scale);
    }
  }
  kept += i32x4.extract_lane(keptInLanes, 0) + i32x4.extract_lane(keptInLanes, 1);
  kept += i32x4.extract_lane(keptInLanes, 2) + i32x4.extract_lane(keptInLanes, 3);
  return spectra * columns - kept;
}
