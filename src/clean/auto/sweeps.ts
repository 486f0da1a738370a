// Tells a burst from RFI. An event is first fitted as an undispersed box; it is a burst if a dispersion sweep through
// that box fits better, and better than the same sweeps run backwards, which only chance can favour.
import { type Box, bestStretch, type CellPlane } from './boxes.js';

/** A track through the plane that follows the dispersion law, and the groups that it was seen in. */
export interface Sweep {
  readonly dm: number;
  readonly low: number;
  readonly high: number;
}

export const LOWEST_DM = 1;
/** How far a fitted DM may be off. */
const DM_ERROR = 0.08;

/** Each trial DM is this much above the last, so that it stays on a burst for `REACH_LENGTHS` lengths of the box. */
const DM_STEP = 1.08;
const REACH_LENGTHS = 12;
/** Sweeps across the box's own groups, in its lengths. */
const SLANT_STEP = 1 / 4;
const MOST_SLANT = 3;
/** See `steepDms`. */
const NEAREST_GROUPS = 3;
const FINE_STEPS = [-1, -2 / 3, -1 / 3, 0, 1 / 3, 2 / 3, 1];
/** A sweep must gain this much S/N, and this share of it. */
const LEAST_GAIN = 1.2;
const LEAST_RELATIVE_GAIN = 0.02;
/** Or other scintles must lie on it, by this log likelihood ratio, and by this much more than on any rival. */
const LEAST_EVIDENCE = 13;
const EVIDENCE_GAIN = 8;
const RELATIVE_EVIDENCE_GAIN = 0.25;
/** That ratio is for groups of which these shares have these S/N. No group counts as louder than the last. */
const SCINTLES = [
  { share: 0.22, snr: 1.8 },
  { share: 0.06, snr: 4 },
];
const LOUDEST_SNR = 5;
/** Beside a very bright box, the loudest scintle has this share of its S/N, since fainter ones would explain nothing. */
const FAINTEST_SCINTLE = 1 / 8;
const EVIDENCE_STEPS = 8;
/** [S/N × steps] of one group. */
const EVIDENCE = Float64Array.from({ length: LOUDEST_SNR * EVIDENCE_STEPS + 1 }, (_, step) =>
  Math.log(
    SCINTLES.reduce(
      (ratio, { share, snr }) => ratio + share * Math.expm1(snr * (step / EVIDENCE_STEPS - snr / 2)),
      1,
    ),
  ),
);

/**
 * Among the many blips of a transmitter that hops in frequency, some line up by chance, backwards as often as forwards.
 * Once this many have done so backwards, a blip's sweep must have this many times its S/N, as a burst's does.
 */
export const CROWD_BLIPS = 3;
const CROWD_GAIN = 2;
export const BLIP_GROUPS = 2;

/** Of one search of a plane. */
export interface Crowd {
  /** The blips so far that lay on a sweep, and no less on one that runs backwards. */
  chanceSweeps: number;
}

/** The sweep of a positive event whose best box this is, if it has one. `noise` is as in a seed. */
export function sweepOf(
  plane: CellPlane,
  box: Box,
  noise: number,
  crowd: Crowd = { chanceSweeps: 0 },
): Sweep | undefined {
  const tracks = new Tracks(plane, box, noise);
  const level = tracks.bestOf([0]);
  const forwards = tracks.bestOf(tracks.trialDms(1));
  const gainsOn = (snr: number): boolean => forwards.snr > snr * (1 + LEAST_RELATIVE_GAIN) + LEAST_GAIN;
  const outweighs = (evidence: number): boolean =>
    forwards.evidence > Math.max(LEAST_EVIDENCE, evidence * (1 + RELATIVE_EVIDENCE_GAIN) + EVIDENCE_GAIN);
  const [isStronger, hasScintles] = [
    gainsOn(Math.max(plane.snrOf(box) / noise, level.snr)),
    outweighs(level.evidence),
  ];
  if (!isStronger && !hasScintles) return undefined;
  const isBlip = box.high - box.low <= BLIP_GROUPS;
  if (isBlip && crowd.chanceSweeps >= CROWD_BLIPS && forwards.snr < (CROWD_GAIN * plane.snrOf(box)) / noise)
    return undefined;
  const backwards = tracks.bestOf(tracks.trialDms(-1));
  const scintles = hasScintles && outweighs(backwards.evidence) ? forwards.scintles : undefined;
  const sweep = isStronger && gainsOn(backwards.snr) ? forwards.sweep : undefined;
  if (isBlip && !scintles && !sweep) crowd.chanceSweeps++;
  // The evidence is the same over a range of DMs for a bright burst, so the S/N gives the better one.
  return scintles && sweep ? { ...scintles, dm: sweep.dm } : (scintles ?? sweep);
}

/** The delay at a DM of 1 in the middle of the groups. */
export function middleDelay(delayRows: Float64Array, { low, high }: Pick<Box, 'low' | 'high'>): number {
  return (delayRows[(low + high - 1) >> 1] + delayRows[(low + high) >> 1]) / 2;
}

/** A burst's box and one for each group, with its fainter ends, room for a scattering tail, and `margin` rows on each side. */
export function trackOf(plane: CellPlane, box: Box, { dm, low, high }: Sweep, margin = 0): Box[] {
  const { delayRows, groups } = plane.geometry;
  const [length, delay] = [box.end - box.first, middleDelay(delayRows, box)];
  const track = [box];
  for (let group = Math.max(0, 2 * low - high); group < Math.min(groups, 2 * high - low); group++) {
    const shift = dm * (delayRows[group] - delay);
    const slack = length / 2 + 1 + DM_ERROR * Math.abs(shift) + margin;
    const first = Math.max(0, Math.floor(box.first + shift - slack));
    const end = Math.min(plane.rows, Math.ceil(box.end + shift + slack + length));
    if (first < end) track.push({ first, end, low: group, high: group + 1 });
  }
  return track;
}

interface BestTracks {
  /** Over the best run of groups. */
  snr: number;
  sweep?: Sweep;
  /** Of scintles outside the box. */
  evidence: number;
  scintles?: Sweep;
}

/** Sums along sweeps through the middle of a box. */
class Tracks {
  private readonly length: number;
  private readonly width: number;
  private readonly middle: number;
  private readonly delay: number;
  /** The sweep across one of the box's groups at a DM of 1. */
  private readonly groupSweep: number;
  /** From a group's S/N to its place in `EVIDENCE`. */
  private readonly evidenceScale: number;
  private readonly window: Box;
  private readonly sums: Float32Array;
  /** [group] along the latest track. */
  private readonly snrs: Float64Array;
  private readonly prefix: Float64Array;

  constructor(
    private readonly plane: CellPlane,
    private readonly box: Box,
    private readonly noise: number,
  ) {
    const { delayRows, groups, groupChannels, highestDm } = plane.geometry;
    this.length = box.end - box.first;
    this.width = box.high - box.low;
    this.middle = (box.first + box.end) / 2;
    this.delay = middleDelay(delayRows, box);
    const [a, b] =
      this.width > 1 ? [box.low, box.high - 1] : [Math.max(0, box.low - 1), Math.min(groups - 1, box.high)];
    this.groupSweep = Math.abs(delayRows[b] - delayRows[a]) / (b - a) || 0;
    // Channels that were dedispersed coherently can be many lengths apart.
    const steepest = this.width <= 2 && groupChannels === 1 ? highestDm * this.groupSweep : 0;
    const reach = Math.ceil(Math.max(REACH_LENGTHS * this.length, steepest));
    const side = 2 * REACH_LENGTHS * Math.max(2, this.width);
    this.window = {
      first: Math.max(0, box.first - reach),
      end: Math.min(plane.rows, box.end + reach),
      low: Math.max(0, box.low - side),
      high: Math.min(groups, box.high + side),
    };
    const groupSnr = plane.snrOf(box) / noise / Math.sqrt(this.width);
    this.evidenceScale = EVIDENCE_STEPS / Math.max(1, (FAINTEST_SCINTLE * groupSnr) / LOUDEST_SNR);
    this.sums = plane.prefixSums(this.window);
    [this.snrs, this.prefix] = plane.groupScratch;
  }

  /** Forwards, or with a `direction` of −1 backwards. */
  trialDms(direction: number): number[] {
    const { window, length, width, groupSweep } = this;
    if (groupSweep === 0) return [];
    const step = (length / groupSweep) * Math.min(SLANT_STEP / width, 1 / (window.high - window.low));
    const highest = Math.min(this.plane.geometry.highestDm, (MOST_SLANT * length) / (groupSweep * width));
    const dms: number[] = [];
    for (let dm = Math.max(LOWEST_DM, step); dm <= highest; dm = Math.max(dm * DM_STEP, dm + step))
      dms.push(direction * dm);
    return width <= 2 ? [...dms, ...this.steepDms(highest, direction)] : dms;
  }

  bestOf(dms: readonly number[]): BestTracks {
    const { box, snrs, prefix } = this;
    const best: BestTracks = { snr: 0, evidence: 0 };
    for (const dm of dms) {
      const [low, high] = this.follow(dm);
      for (let group = low; group < high; group++)
        prefix[group - low + 1] = prefix[group - low] + snrs[group];
      const pivot = ((box.low + box.high) >> 1) - low;
      const [first, end, snr] = bestStretch(
        prefix,
        high - low,
        box.low - low,
        box.high - low,
        pivot,
        pivot + 1,
      );
      if (snr > best.snr) [best.snr, best.sweep] = [snr, { dm, low: low + first, high: low + end }];
      // Slower tracks are long, and so cross other RFI.
      if (Math.abs(dm) > this.plane.geometry.searchedDm) continue;
      const evidence = this.evidenceAlong(box.low - 1, low - 1, -1) + this.evidenceAlong(box.high, high, 1);
      if (evidence > best.evidence) [best.evidence, best.scintles] = [evidence, { dm, low, high }];
    }
    return best;
  }

  /** Fills `snrs`, for the groups that it returns. */
  private follow(dm: number): [low: number, high: number] {
    const { box, window, snrs, length, middle, delay } = this;
    const { delayRows } = this.plane.geometry;
    const groupRows = Math.abs(dm) * this.groupSweep;
    // A burst that slants through several groups is shorter than its box.
    const half = Math.max(1, 0.6 * length, length - 0.4 * groupRows * (this.width - 1)) / 2;
    const reach = REACH_LENGTHS * Math.max(length, groupRows);
    const earliest = Math.max(window.first, middle - reach);
    const latest = Math.min(window.end, middle + reach);
    const norm = 1 / (this.noise * Math.sqrt(2 * half));
    const sumFrom = (start: number, stop: number, step: number): number => {
      let group = start;
      for (; group !== stop; group += step) {
        const row = middle + dm * (delayRows[group] - delay);
        if ((row < earliest || row > latest) && (group < box.low || group >= box.high)) break;
        snrs[group] = (this.sumBefore(row + half, group) - this.sumBefore(row - half, group)) * norm;
      }
      return group;
    };
    return [sumFrom(box.low - 1, window.low - 1, -1) + 1, sumFrom(box.low, window.high, 1)];
  }

  /** The highest that the evidence gets, going away from the box. */
  private evidenceAlong(start: number, stop: number, step: number): number {
    let sum = 0;
    let highest = 0;
    for (let group = start; group !== stop; group += step) {
      sum += this.evidenceOf(this.snrs[group]);
      if (sum > highest) highest = sum;
    }
    return highest;
  }

  /**
   * Above `lowest`, a pulse leaves a separate blip in each channel, as after coherent dedispersion. There are too many
   * such tracks to follow, so these lie about the two that do best in the nearest groups: by S/N, and by evidence.
   */
  private steepDms(lowest: number, direction: number): number[] {
    const { box, window, middle, length, groupSweep, noise } = this;
    const { delayRows, highestDm } = this.plane.geometry;
    const highest = Math.min(highestDm, (window.end - window.first) / groupSweep);
    const step = length / (2 * NEAREST_GROUPS * groupSweep);
    const [low, high] = [
      Math.max(window.low, box.low - NEAREST_GROUPS),
      Math.min(window.high, box.high + NEAREST_GROUPS),
    ];
    const norm = 1 / (noise * Math.sqrt(length));
    let [bestSum, bestEvidence, bySum, byEvidence] = [0, 0, 0, 0];
    for (let dm = lowest + step; dm <= highest; dm += step) {
      let sum = 0;
      let evidence = 0;
      for (let group = low; group < high; group++) {
        if (group >= box.low && group < box.high) continue;
        const row = middle + direction * dm * (delayRows[group] - this.delay);
        const snr =
          (this.sumBefore(row + length / 2, group) - this.sumBefore(row - length / 2, group)) * norm;
        sum += snr;
        evidence += this.evidenceOf(snr);
      }
      if (sum > bestSum) [bestSum, bySum] = [sum, dm];
      if (evidence > bestEvidence) [bestEvidence, byEvidence] = [evidence, dm];
    }
    return [...new Set([bySum, byEvidence])]
      .filter(Boolean)
      .flatMap((dm) => FINE_STEPS.map((share) => direction * (dm + share * step)));
  }

  private evidenceOf(snr: number): number {
    return EVIDENCE[Math.max(0, Math.min(EVIDENCE.length - 1, snr * this.evidenceScale)) | 0];
  }

  /** Rows count in part. */
  private sumBefore(row: number, group: number): number {
    const { sums, window } = this;
    const stride = this.plane.geometry.paddedGroups;
    const rows = window.end - window.first;
    const place = row < window.first ? 0 : row > window.end ? rows : row - window.first;
    const whole = place < rows ? place | 0 : rows - 1;
    const at = whole * stride + group;
    return sums[at] + (place - whole) * (sums[at + stride] - sums[at]);
  }
}
