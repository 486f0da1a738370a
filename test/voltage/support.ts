import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { openObservation } from '../../src/input/open.js';
import { simulatedVdif } from '../../src/simulate/voltages.js';
import { noAnnotations } from '../../src/spectra.js';

/** 1 January 2020, which is VDIF's epoch 40. */
export const START_MJD = 58849;

/** A frame as the format's description lays it out. `codes` are in the order of time, channel and part. */
export function frameOf({
  codes,
  bits = 8,
  channels = 1,
  isComplex = false,
  thread = 0,
  second = 0,
  number = 0,
  epoch = 40,
  isInvalid = false,
  isLegacy = false,
}) {
  const parts = isComplex ? 2 : 1;
  const perWord = parts * Math.floor(32 / (parts * bits));
  const header = isLegacy ? 4 : 8;
  const words = new Uint32Array(header + codes.length / perWord);
  words[0] = second + (isLegacy ? 2 ** 30 : 0) + (isInvalid ? 2 ** 31 : 0);
  words[1] = number + epoch * 2 ** 24;
  words[2] = words.length / 2 + Math.log2(channels) * 2 ** 24;
  words[3] = thread * 2 ** 16 + (bits - 1) * 2 ** 26 + (isComplex ? 2 ** 31 : 0);
  for (let at = 0; at < codes.length; at++)
    words[header + Math.floor(at / perWord)] += codes[at] * 2 ** (bits * (at % perWord));
  return Buffer.from(words.buffer);
}

/** Cuts [thread] codes into frames of `frameCodes`, in order of time. */
export function framesOf(threads, frameCodes, framesPerSecond, format = {}) {
  return Array.from({ length: threads[0].length / frameCodes }, (_, index) =>
    threads.map((codes, thread) =>
      frameOf({
        ...format,
        codes: codes.slice(index * frameCodes, (index + 1) * frameCodes),
        thread,
        second: Math.floor(index / framesPerSecond),
        number: index % framesPerSecond,
      }),
    ),
  ).flat();
}

export function randomOf(seed) {
  let state = seed * 2654435761 + 1;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return (Math.imul(state ^ (state >>> 15), 0x2c1b3c6d) >>> 0) / 2 ** 32;
  };
}

export function saved(folder, name, pieces) {
  const path = join(folder, name);
  writeFileSync(path, Buffer.concat(pieces));
  return path;
}

/** The frames of a simulation. */
export async function simulatedFrames(simulation) {
  const pieces = [];
  for await (const piece of simulatedVdif({
    bands: 1,
    polarisations: 2,
    bits: 2,
    isComplex: false,
    seed: 1,
    ...simulation,
  }))
    pieces.push(piece);
  const bytes = Buffer.concat(pieces);
  const frameBytes = 8 * bytes.readUIntLE(8, 3);
  return Array.from({ length: bytes.length / frameBytes }, (_, frame) =>
    bytes.subarray(frame * frameBytes, (frame + 1) * frameBytes),
  );
}

/** All the spectra of an input, as `rows`, and which are flagged. */
export async function spectraOf(input, options, { log, pool, range, readSpectra = 1000 } = {}) {
  const observation = await openObservation(input, options, log);
  const { channels } = observation.layout;
  const source = await observation.open(range, pool);
  const [rows, flagged] = [[], []];
  try {
    for (let count = readSpectra; count === readSpectra; ) {
      const [floats, annotations] = [new Float32Array(readSpectra * channels), noAnnotations()];
      count = await source.read(new Uint8Array(floats.buffer), annotations);
      for (const { first, end } of annotations.flags)
        for (let row = first; row < end; row++) flagged.push(rows.length + row);
      for (let row = 0; row < count; row++) rows.push(floats.subarray(row * channels, (row + 1) * channels));
    }
  } finally {
    await source.close();
    await observation.close();
  }
  return { ...observation, rows, flagged };
}

export const sumOf = (values) => values.reduce((sum, value) => sum + value, 0);
export const peakOf = (values) => values.reduce((best, value, at) => (value > values[best] ? at : best), 0);
