import { buffer } from 'node:stream/consumers';
import { candidates, open } from '../../src/index.js';
import { simulatedFile } from '../../src/simulate/source.js';

/** 64 channels from 1500 down to 1248 MHz: 0.82 ms of sweep for each unit of DM, and 4.096 s. */
export const SMALL = {
  bits: 8,
  channels: 64,
  fch1Mhz: 1500,
  foffMhz: -4,
  tsampSeconds: 0.0005,
  spectra: 8192,
  seed: 1,
};

export const burst = (dm, timeSeconds, widthSeconds, snr) => ({ dm, timeSeconds, widthSeconds, snr });

export function simulatedBytes(simulation) {
  return buffer(simulatedFile({ ...SMALL, ...simulation }));
}

/** The samples of a simulated file of bytes, as [spectrum][channel]. They can be changed in place. */
export function samplesOf(bytes, spectra = SMALL.spectra) {
  return bytes.subarray(bytes.length - spectra * SMALL.channels);
}

/** Adds `amount` to `width` samples of some channels, dispersed, with the delay worked out here. */
export function addSweep(samples, { dm, first, width, amount, channels: [from, end] }) {
  for (let channel = from; channel < end; channel++) {
    const mhz = SMALL.fch1Mhz + channel * SMALL.foffMhz;
    const delay = Math.round(((dm / 0.000241) * (mhz ** -2 - SMALL.fch1Mhz ** -2)) / SMALL.tsampSeconds);
    for (let at = 0; at < width; at++) samples[(first + delay + at) * SMALL.channels + channel] += amount;
  }
}

export async function searchBytes(bytes, options = {}) {
  const stream = (async function* () {
    yield bytes;
  })();
  const found = [];
  const defaults = { dm: '0:600:2', algorithm: 'direct', backend: 'cpu', threads: 1 };
  for await (const candidate of candidates(await open(stream), { ...defaults, ...options }))
    found.push(candidate);
  return found;
}

export async function searchSimulated(simulation, options) {
  return searchBytes(await simulatedBytes(simulation), options);
}
