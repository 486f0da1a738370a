// The definition of the channeliser by plain DFTs in float64, to test the kernels against.
import type { Channelisation } from './channelisation.js';

type Complex = readonly [re: number, im: number];

/** `streams` is [thread × columns + column][time]. Samples outside them are zero. The result is [spectrum][channel]. */
export function referenceSpectra(
  plan: Channelisation,
  streams: readonly (readonly Complex[])[],
  spectra: number,
): Float64Array {
  const { channelsPerBand: perBand, integration } = plan;
  const channels = plan.frequenciesMhz.length;
  const power = new Float64Array(spectra * channels);
  for (const [stream, band] of plan.bandOfStream.entries()) {
    if (band < 0) continue;
    const channelOf = (index: number): number =>
      plan.isLowerSideband ? band * perBand + index : channels - 1 - band * perBand - index;
    for (let fine = 0; fine < spectra * integration; ) {
      const rows = plan.coherent
        ? coherentPower(plan, streams[stream], fine, channelOf)
        : [plainPower(plan, streams[stream], fine)];
      for (const row of rows.slice(0, spectra * integration - fine)) {
        for (const [index, value] of row.entries())
          power[Math.floor(fine / integration) * channels + channelOf(index)] += value;
        fine++;
      }
    }
  }
  return power;
}

const phasor = (turns: number): Complex => [Math.cos(2 * Math.PI * turns), Math.sin(2 * Math.PI * turns)];
const times = (a: Complex, b: Complex): Complex => [a[0] * b[0] - a[1] * b[1], a[0] * b[1] + a[1] * b[0]];
const squared = ([re, im]: Complex): number => re * re + im * im;

function dftBin(samples: readonly Complex[], turnsPerSample: number): Complex {
  let [re, im] = [0, 0];
  for (const [time, sample] of samples.entries()) {
    const term = times(sample, phasor(-turnsPerSample * time));
    re += term[0];
    im += term[1];
  }
  return [re, im];
}

function cut(stream: readonly Complex[], first: number, count: number): Complex[] {
  return Array.from({ length: count }, (_, time) => stream[first + time] ?? [0, 0]);
}

/** [channel of the band, from the lowest baseband frequency] */
function plainPower(plan: Channelisation, stream: readonly Complex[], fine: number): number[] {
  const { channelsPerBand: perBand, taps, format } = plan;
  const perPoint = format.isComplex ? 1 : 2;
  const length = perPoint * perBand;
  const samples = cut(stream, fine * length - perPoint * plan.leadPoints, taps * length);
  if (perBand === 1) return [samples.reduce((sum, sample) => sum + squared(sample), 0) / length];
  const weighted = samples.map((sample, time) => {
    const x = Math.PI * (time / length - taps / 2);
    const hamming = 0.54 - 0.46 * Math.cos((2 * Math.PI * time) / (taps * length - 1));
    return taps === 1 ? sample : times(sample, [(x === 0 ? 1 : Math.sin(x) / x) * hamming, 0]);
  });
  return Array.from({ length: perBand }, (_, index) => {
    const bin = format.isComplex ? index - Math.floor(perBand / 2) : index;
    return bin === 0 && plan.masksDc ? 0 : squared(dftBin(weighted, bin / length)) / length;
  });
}

/** [fine sample of the segment that starts with `fine`][channel of the band] */
function coherentPower(
  plan: Channelisation,
  stream: readonly Complex[],
  fine: number,
  channelOf: (index: number) => number,
): number[][] {
  const { channelsPerBand: perBand, leadPoints, spanPoints, format, channelWidthMhz } = plan;
  const bins = spanPoints / perBand;
  const perPoint = format.isComplex ? 1 : 2;
  const sideband = plan.isLowerSideband ? -1 : 1;
  const samples = cut(stream, perPoint * (fine * perBand - leadPoints), perPoint * spanPoints);
  const runs = Array.from({ length: perBand }, (_, index) => {
    const mhz = plan.frequenciesMhz[channelOf(index)];
    return Array.from({ length: bins }, (_, place): Complex => {
      const bin = index * bins + place - (format.isComplex ? spanPoints / 2 : 0);
      const offsetMhz = sideband * channelWidthMhz * (place / bins - 0.5);
      const turns =
        (1e6 * (plan.coherent?.delaySecondsMhz2 ?? 0) * offsetMhz ** 2) / (mhz ** 2 * (mhz + offsetMhz));
      return bin === 0 ? [0, 0] : times(dftBin(samples, bin / samples.length), phasor(-sideband * turns));
    });
  });
  return Array.from({ length: plan.segmentFineSamples }, (_, row) =>
    runs.map(
      (run) => squared(dftBin(run, -(leadPoints / perBand + row + 0.5) / bins)) / (samples.length * bins),
    ),
  );
}
