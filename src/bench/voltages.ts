import { Readable } from 'node:stream';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { simulatedVdif, type VoltageReceiver } from '../simulate/voltages.js';

/** Simulating is slower than searching, so this much noise is sent again and again. */
const NOISE_SECONDS = 0.173;

/** A stream of VDIF frames of noise, channelised as they come. */
export async function voltageNoise(
  receiver: VoltageReceiver,
  channels: number,
  seconds: number,
  coherentDm?: number,
): Promise<Observation> {
  const { centreMhz, bandwidthMhz, polarisations } = receiver;
  const file = simulatedVdif({ ...receiver, seconds: NOISE_SECONDS, seed: 1 });
  const { frameBytes, framesPerSecond } = file;
  const pieces: Uint8Array[] = [];
  for await (const piece of file) pieces.push(piece);
  /** The first two words of a header hold its second, and its epoch and number. */
  const [firstSecond, epoch] = new Uint32Array(pieces[0].buffer);
  function* restamped(): Iterable<Uint8Array> {
    for (let frames = 0, turn = 0; ; turn++) {
      const piece = pieces[turn % pieces.length];
      const words = new Uint32Array(piece.buffer);
      for (let at = 0; at < words.length; at += frameBytes / 4, frames++) {
        const index = Math.floor(frames / polarisations);
        words[at] = firstSecond + Math.floor(index / framesPerSecond);
        words[at + 1] = epoch + (index % framesPerSecond);
      }
      yield piece;
    }
  }
  const stream = Readable.from(restamped(), { highWaterMark: 1 });
  return openObservation(stream, { centreMhz, bandwidthMhz, channels, coherentDm, durationSeconds: seconds });
}
