// Simulated VDIF: white Gaussian noise with coherently dispersed pulses. Each polarisation is a thread.
import { createHash } from 'node:crypto';
import { UsageError } from '../errors.js';
import { HEADER_BYTES, SIGMAS_IN_LEVELS, secondOf, writeFrameHeader } from '../input/voltage/vdif-frame.js';
import { type Log, silentLog } from '../log.js';
import { significant } from '../numbers.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import { compileKernels, createMemory, instantiateKernels } from '../wasm.js';
import { type Burst, checkPulse, DEFAULT_START_MJD, type Pulsar } from './simulation.js';
import { KERNEL_SAMPLES, type NoiseKernels, type SimulatedFile } from './source.js';
import { FWHM_PER_SIGMA, StreamPulses, type VoltageBurst } from './voltage-pulses.js';

export interface VoltageReceiver {
  readonly centreMhz: number;
  /** Negative for a lower sideband. */
  readonly bandwidthMhz: number;
  /** The channels of a frame. */
  readonly bands: number;
  readonly polarisations: number;
  readonly bits: number;
  readonly isComplex: boolean;
}

/** A pulse's time is that at the top of the band, and its S/N that of the best boxcar after coherent dedispersion. */
export interface VoltageSimulation extends VoltageReceiver {
  /** Rounded to whole frames. */
  readonly seconds: number;
  readonly seed: number;
  /** Rounded to a whole second. */
  readonly startMjd?: number;
  readonly bursts?: readonly Burst[];
  readonly pulsars?: readonly Pulsar[];
}

/** [bits] in levels, and the share of a weak pulse's S/N that is left. `headroom` is in units of the noise's power. */
const SAMPLERS: Readonly<
  Record<number, { mean: number; sigma: number; efficiency: number; headroom: number } | undefined>
> = {
  1: { mean: 0.5, sigma: 1, efficiency: 2 / Math.PI, headroom: 0.1 },
  2: { mean: 1.5, sigma: 1 / 0.9816, efficiency: 0.8825, headroom: 0.3 },
  4: { mean: 8, sigma: SIGMAS_IN_LEVELS[4] ?? 1, efficiency: 0.985, headroom: 0.7 },
  8: { mean: 127.5, sigma: SIGMAS_IN_LEVELS[8] ?? 1, efficiency: 1, headroom: 1.5 },
};
/** So that a frame fits in a jumbo Ethernet packet. */
const MOST_PAYLOAD_BYTES = 8192;
/** A short frame keeps what one lost packet takes short too. */
const FEWEST_FRAMES_PER_SECOND = 1000;
const BLOCK_VALUES = 2 ** 18;
const MOST_PULSES = 10_000;
const WIDEST_SECONDS = 10;
const STATE_BYTES = 64;
/** The best boxcar on a Gaussian is 2.8 σ wide, and finds this S/N for unit area and noise, at σ = 1. */
const GAUSSIAN_BOXCAR_SNR = 0.5011;

export function simulatedVdif(
  simulation: VoltageSimulation,
  log: Log = silentLog,
): SimulatedFile & Readonly<Record<'seconds' | 'framesPerSecond' | 'frameBytes', number>> {
  const { centreMhz, bandwidthMhz, bands, polarisations, bits, isComplex, seed } = simulation;
  const { sampleRateHz, samplesPerFrame, payloadBytes } = framingOf(simulation);
  const sampler = SAMPLERS[bits] as NonNullable<(typeof SAMPLERS)[number]>;
  const framesPerSecond = sampleRateHz / samplesPerFrame;
  const frames = Math.round(simulation.seconds * framesPerSecond);
  const firstSecond = secondOf(simulation.startMjd ?? DEFAULT_START_MJD);
  if (firstSecond === undefined)
    throw new UsageError(`--tstart is ${simulation.startMjd}; VDIF holds times from 2000 to 2048`);
  if (!(frames >= 1))
    throw new UsageError(
      `--duration is ${simulation.seconds}, less than one frame of ${1 / framesPerSecond} s`,
    );
  const bursts = burstsOf(simulation, sampler, log);
  const parts = isComplex ? 2 : 1;
  const streams = Array.from({ length: polarisations * bands }, (_, index) => {
    const stream = {
      zeroMhz: centreMhz + bandwidthMhz * (((index % bands) + (isComplex ? 0.5 : 0)) / bands - 0.5),
      sideband: Math.sign(bandwidthMhz),
      topMhz: centreMhz + Math.abs(bandwidthMhz) / 2,
      ...{ sampleRateHz, isComplex, samples: frames * samplesPerFrame },
    };
    return new StreamPulses(stream, bursts, (name, count) => randomSigns(`${seed} ${index} ${name}`, count));
  });

  const frameBytes = HEADER_BYTES + payloadBytes;
  const frameValues = samplesPerFrame * bands * parts;
  const blockFrames = Math.ceil(BLOCK_VALUES / frameValues);
  const paddedValues = KERNEL_SAMPLES * Math.ceil((blockFrames * frameValues) / KERNEL_SAMPLES);
  const format = {
    frameBytes,
    headerBytes: HEADER_BYTES,
    channels: bands,
    bits,
    isComplex,
    station: 0,
    isInvalid: false,
    channelWidthHz: (sampleRateHz * parts) / 2,
  };
  return {
    bytes: frames * polarisations * frameBytes,
    seconds: frames / framesPerSecond,
    framesPerSecond,
    frameBytes,
    async *[Symbol.asyncIterator]() {
      const memory = createMemory(STATE_BYTES + 4 * paddedValues);
      const kernels = instantiateKernels<NoiseKernels>(compileKernels('simulate'), memory);
      new Uint8Array(memory.buffer).set(createHash('sha512').update(`voltages ${seed}`).digest());
      for (let first = 0; first < frames; first += blockFrames) {
        const count = Math.min(blockFrames, frames - first);
        const piece = new Uint8Array(count * polarisations * frameBytes);
        for (let thread = 0; thread < polarisations; thread++) {
          kernels.gaussianNoise(0, STATE_BYTES, paddedValues);
          const noise = new Float32Array(memory.buffer, STATE_BYTES, count * frameValues);
          for (let band = 0; band < bands; band++)
            streams[thread * bands + band].add(noise, band * parts, bands * parts);
          kernels.packIntegers(STATE_BYTES, paddedValues, sampler.mean, sampler.sigma, bits);
          for (let index = first; index < first + count; index++) {
            const frame = piece.subarray(((index - first) * polarisations + thread) * frameBytes);
            writeFrameHeader(
              {
                ...format,
                thread,
                second: firstSecond + Math.floor(index / framesPerSecond),
                number: index % framesPerSecond,
              },
              frame,
            );
            frame.set(
              new Uint8Array(memory.buffer, STATE_BYTES + (index - first) * payloadBytes, payloadBytes),
              HEADER_BYTES,
            );
          }
        }
        yield piece;
      }
    },
  };
}

/** The longest frames of which a whole number make a second. */
function framingOf(
  receiver: VoltageReceiver,
): Record<'sampleRateHz' | 'samplesPerFrame' | 'payloadBytes', number> {
  const { centreMhz, bandwidthMhz, bands, polarisations, bits, isComplex } = receiver;
  if (!SAMPLERS[bits]) throw new UsageError(`--nbits is ${bits}; VDIF is simulated with 1, 2, 4 or 8`);
  if (polarisations !== 1 && polarisations !== 2)
    throw new UsageError(`--npol is ${polarisations}; it must be 1 or 2`);
  if (!Number.isInteger(Math.log2(bands)) || bands > MOST_PAYLOAD_BYTES / 2)
    throw new UsageError(`--bands is ${bands}; it must be a power of two, up to ${MOST_PAYLOAD_BYTES / 2}`);
  if (!(bandwidthMhz !== 0 && centreMhz > Math.abs(bandwidthMhz) / 2))
    throw new UsageError(`a band of ${bandwidthMhz} MHz cannot be centred on ${centreMhz} MHz`);
  const sampleRateHz = significant((1e6 * Math.abs(bandwidthMhz) * (isComplex ? 1 : 2)) / bands, 12);
  const sampleBits = bands * bits * (isComplex ? 2 : 1);
  const longest = Math.min(
    (8 * MOST_PAYLOAD_BYTES) / sampleBits,
    Math.max(256, sampleRateHz / FEWEST_FRAMES_PER_SECOND),
  );
  for (let samples = Math.floor(longest); samples > 0 && sampleRateHz / samples <= 2 ** 24; samples--) {
    if (sampleRateHz % samples === 0 && (samples * sampleBits) % 64 === 0)
      return { sampleRateHz, samplesPerFrame: samples, payloadBytes: (samples * sampleBits) / 8 };
  }
  throw new UsageError(
    `--bandwidth ${bandwidthMhz} gives ${sampleRateHz} samples a second, which no VDIF frames divide; choose a rounder one`,
  );
}

function burstsOf(
  simulation: VoltageSimulation,
  sampler: NonNullable<(typeof SAMPLERS)[number]>,
  log: Log,
): VoltageBurst[] {
  const { centreMhz, bandwidthMhz, bands, polarisations, seconds, bursts = [], pulsars = [] } = simulation;
  const fluenceOf = (pulse: Burst | Pulsar): number => {
    const { dm, snr, widthSeconds, shape } = pulse;
    checkPulse("a pulse's", pulse);
    if (pulse.spectralIndex || pulse.scatteringSeconds)
      throw new UsageError('index and scattering cannot be simulated in VDIF');
    if (widthSeconds > WIDEST_SECONDS)
      throw new UsageError(
        `a pulse's width is ${widthSeconds}; it is in seconds, and at most ${WIDEST_SECONDS}`,
      );
    const lowMhz = Math.max(pulse.lowMhz ?? 0, centreMhz - Math.abs(bandwidthMhz) / 2);
    const highMhz = Math.min(pulse.highMhz ?? Infinity, centreMhz + Math.abs(bandwidthMhz) / 2);
    if (highMhz <= lowMhz) throw new UsageError(`the pulse at DM ${dm} lies outside the band`);
    // The radiometer equation.
    const noise = 1 / Math.sqrt(1e6 * (highMhz - lowMhz) * polarisations);
    const matched =
      shape === 'boxcar'
        ? Math.sqrt(widthSeconds)
        : Math.sqrt(widthSeconds / FWHM_PER_SIGMA) / GAUSSIAN_BOXCAR_SNR;
    const fluenceSeconds = (snr * noise * matched) / sampler.efficiency;
    const sweepSeconds = (DEFAULT_DM_CONSTANT * dm * (1 / lowMhz ** 2 - 1 / highMhz ** 2)) / bands;
    if (fluenceSeconds / (widthSeconds + sweepSeconds) > sampler.headroom)
      log.warn(
        `the pulse at DM ${dm} saturates ${simulation.bits}-bit samples, so its S/N will be below ${snr}`,
      );
    return fluenceSeconds;
  };
  for (const { timeSeconds } of bursts) {
    if (!(timeSeconds >= 0 && timeSeconds <= seconds))
      throw new UsageError(`a burst's time is ${timeSeconds}; it must be within the ${seconds} s simulated`);
  }
  return [
    ...bursts.map((burst) => ({ ...burst, fluenceSeconds: fluenceOf(burst) })),
    ...pulsars.flatMap((pulsar) => {
      const { periodSeconds, widthSeconds } = pulsar;
      const count = Math.round(seconds / periodSeconds);
      if (!(periodSeconds >= widthSeconds && count <= MOST_PULSES))
        throw new UsageError(
          `a pulsar's period is ${periodSeconds}; it must be at least its width, and give at most ${MOST_PULSES} pulses`,
        );
      const fluenceSeconds = fluenceOf(pulsar);
      return Array.from({ length: count }, (_, turn) => ({
        ...pulsar,
        fluenceSeconds,
        timeSeconds: (turn + 0.5) * periodSeconds,
      }));
    }),
  ];
}

function randomSigns(name: string, count: number): Int8Array {
  const bits = createHash('shake256', { outputLength: Math.ceil(count / 8) })
    .update(name)
    .digest();
  return new Int8Array(count).map((_, index) => 2 * ((bits[index >> 3] >> (index & 7)) & 1) - 1);
}
