// What the channeliser's threads share: its tables, and each thread's scratch space.
import type { SharedMemory } from '../../workers/memory.js';
import type { WorkerPool } from '../../workers/pool.js';
import { type Channelisation, samplesPerPoint } from './channelisation.js';
import { Allocations, binPlaces, LARGEST_RADIX, POINT_BYTES, phasors, storeStages } from './fft.js';
import { bitsPerSample, type SampleFormat } from './voltages.js';

export const LANES = 4;
export const VECTOR_BYTES = 16;
const CACHE_LINE_BYTES = 64;

/** Addresses in the shared memory; kernels/cpu/channelise gives the shapes. */
export interface Tables {
  readonly levels: number;
  /** Of the forward transform, of `length` points. */
  readonly length: number;
  readonly stages: number;
  readonly split?: { readonly places: number; readonly twiddles: number };
  readonly window?: number;
  readonly rowPlaces: number;
  /** [input thread] the channels that it adds to. */
  readonly bins: readonly { readonly address: number; readonly count: number }[];
  /** `places` is [channel of a band][bin], and `chirp` [channel][bin]. */
  readonly coherent?: { readonly stages: number; readonly places: number; readonly chirp: number };
  readonly powerStride: number;
  /** [worker thread] */
  readonly scratch: readonly Scratch[];
}

type Scratch = Readonly<Record<'decoded' | 'points' | 'inverse' | 'radix' | 'weights' | 'power', number>>;

/** Spectra are padded to whole vectors while they are made. */
export function paddedChannels(plan: Channelisation): number {
  return LANES * Math.ceil(plan.frequenciesMhz.length / LANES);
}

/** The output channel of a band's channel `index`, which counts up from the lowest baseband frequency. */
export function channelOf(plan: Channelisation, band: number, index: number): number {
  const rank = band * plan.channelsPerBand + index;
  return plan.isLowerSideband ? rank : plan.frequenciesMhz.length - 1 - rank;
}

/** Those that hold nothing, as their bin is masked. */
export function dcChannelsOf(plan: Channelisation): number[] {
  const { channelsPerBand: perBand, frequenciesMhz, format } = plan;
  const bands = plan.masksDc ? frequenciesMhz.length / perBand : 0;
  return Array.from({ length: bands }, (_, band) =>
    channelOf(plan, band, format.isComplex ? perBand >> 1 : 0),
  );
}

/** The bytes of one input thread that hold `points`. */
export function bytesOfPoints(format: SampleFormat, points: number): number {
  return (points * samplesPerPoint(format) * bitsPerSample(format)) / 8;
}

/** Rows that were a power of two apart would compete for the same cache sets. */
function powerStrideOf(plan: Channelisation): number {
  return VECTOR_BYTES * paddedChannels(plan) + CACHE_LINE_BYTES;
}

export function scratchBytesOf(plan: Channelisation): Scratch {
  const { format, channelsPerBand, segmentFineSamples: rows, spanPoints, coherent } = plan;
  return {
    decoded: 8 * format.columns * ((LANES - 1) * rows * channelsPerBand + spanPoints) + CACHE_LINE_BYTES,
    points: POINT_BYTES * format.columns * spanPoints,
    inverse: POINT_BYTES * (coherent?.binsPerChannel ?? 0),
    radix: POINT_BYTES * LARGEST_RADIX,
    weights: VECTOR_BYTES * rows,
    power: powerStrideOf(plan) * rows,
  };
}

/** Of the latest source on a pool, while any source uses them. */
const lent = new WeakMap<
  Channelisation,
  { pool?: WorkerPool; tables: Tables; allocations: Allocations; users: number }
>();

/** A search reads again around each candidate, and a chirp can take longer to make than such a read. */
export function borrowTables(
  plan: Channelisation,
  pool: WorkerPool | undefined,
  memory: SharedMemory,
): { tables: Tables; release(): void } {
  const known = lent.get(plan);
  const allocations = new Allocations(memory);
  const loan =
    pool && known?.pool === pool
      ? known
      : { pool, tables: storeTables(plan, pool?.threads ?? 1, allocations), allocations, users: 0 };
  if (pool) lent.set(plan, loan);
  loan.users++;
  return {
    tables: loan.tables,
    release() {
      if (--loan.users > 0) return;
      loan.allocations.free();
      if (lent.get(plan) === loan) lent.delete(plan);
    },
  };
}

function storeTables(plan: Channelisation, workers: number, allocations: Allocations): Tables {
  const { format, channelsPerBand: perBand, segmentFineSamples: rows, spanPoints, taps, coherent } = plan;
  const length = coherent ? spanPoints : perBand;
  const places = binPlaces(length);
  const inverseLength = coherent?.binsPerChannel ?? 0;
  const rowPlaces = coherent
    ? binPlaces(inverseLength).slice(plan.leadPoints / perBand, plan.leadPoints / perBand + rows)
    : Uint32Array.from({ length: rows }, (_, row) => row * format.columns * perBand * POINT_BYTES);
  const scratchBytes = Object.entries(scratchBytesOf(plan));
  return {
    levels: allocations.copyOf(byteLevels(format)),
    length,
    stages: storeStages(length, allocations),
    ...(!format.isComplex &&
      length > 1 && {
        split: {
          places: allocations.copyOf(places),
          twiddles: allocations.copyOf(phasors((length >> 1) + 1, (bin) => -bin / (2 * length))),
        },
      }),
    ...(taps > 1 && { window: allocations.copyOf(polyphaseWindow(plan)) }),
    rowPlaces: allocations.copyOf(rowPlaces),
    bins: Array.from({ length: format.threads }, (_, thread) => {
      const bins = binsOf(plan, thread, places);
      return { address: allocations.copyOf(bins), count: bins.length / 2 };
    }),
    ...(coherent && {
      coherent: {
        stages: storeStages(inverseLength, allocations),
        places: allocations.copyOf(places.map((_, rank) => places[binOf(plan, rank, length)])),
        chirp: allocations.copyOf(conjugateChirp(plan, coherent.delaySecondsMhz2, inverseLength)),
      },
    }),
    powerStride: powerStrideOf(plan),
    scratch: Array.from(
      { length: workers },
      () =>
        Object.fromEntries(scratchBytes.map(([name, bytes]) => [name, allocations.zeros(bytes)])) as Scratch,
    ),
  };
}

/** [byte][sample in it] */
function byteLevels({ bits, levels }: SampleFormat): Float32Array {
  const perByte = 8 / bits;
  return Float32Array.from({ length: 256 * perByte }, (_, index) => {
    const code = (Math.floor(index / perByte) >> (bits * (index % perByte))) % 2 ** bits;
    return levels[code] ?? 0;
  });
}

/** The bin that is `rank` from the lowest baseband frequency: complex samples have the negative ones last. */
function binOf({ format }: Channelisation, rank: number, length: number): number {
  return format.isComplex ? (rank + Math.ceil(length / 2)) % length : rank;
}

/** [channel of a column in use][place of its bin, place of its power]. A coherent channel has a transform to itself. */
function binsOf(plan: Channelisation, thread: number, places: Uint32Array): Uint32Array {
  const { format, channelsPerBand: perBand, coherent } = plan;
  const bins: number[] = [];
  for (let column = 0; column < format.columns; column++) {
    const band = plan.bandOfStream[thread * format.columns + column];
    for (let index = 0; index < perBand && band >= 0; index++) {
      const bin = binOf(plan, index, perBand);
      const power = VECTOR_BYTES * channelOf(plan, band, index);
      if (coherent) bins.push(0, power);
      else if (bin > 0 || !plan.masksDc) bins.push(column * perBand * POINT_BYTES + places[bin], power);
    }
  }
  return Uint32Array.from(bins);
}

/** [tap][point][part]: a sinc under a Hamming window. */
function polyphaseWindow({ format, channelsPerBand, taps }: Channelisation): Float32Array {
  const length = channelsPerBand * samplesPerPoint(format);
  return Float32Array.from({ length: 2 * taps * channelsPerBand }, (_, part) => {
    const sample = format.isComplex ? part >> 1 : part;
    const x = Math.PI * (sample / length - taps / 2);
    return (
      (x === 0 ? 1 : Math.sin(x) / x) * (0.54 - 0.46 * Math.cos((2 * Math.PI * sample) / (taps * length - 1)))
    );
  });
}

/** [channel][bin]. It also advances the signal by half a fine sample, so that each stands for the time that follows its start. */
function conjugateChirp(plan: Channelisation, delaySecondsMhz2: number, bins: number): Float32Array {
  const { frequenciesMhz, channelWidthMhz, channelsPerBand: perBand, format } = plan;
  const sideband = plan.isLowerSideband ? -1 : 1;
  const chirp = phasors(frequenciesMhz.length * bins, (index) => {
    const centreMhz = frequenciesMhz[Math.floor(index / bins)];
    const fraction = (index % bins) / bins - 0.5;
    const offsetMhz = sideband * channelWidthMhz * fraction;
    return (
      (sideband * 1e6 * delaySecondsMhz2 * offsetMhz ** 2) / (centreMhz ** 2 * (centreMhz + offsetMhz)) -
      fraction / 2
    );
  });
  const dcRank = format.isComplex ? (perBand * bins) / 2 : 0;
  for (let band = 0; band < frequenciesMhz.length / perBand; band++) {
    const dc = channelOf(plan, band, Math.floor(dcRank / bins)) * bins + (dcRank % bins);
    chirp.fill(0, 2 * dc, 2 * dc + 2);
  }
  return chirp;
}
