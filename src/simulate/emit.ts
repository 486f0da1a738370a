// Plays a VDIF file to a UDP port, as the telescope sent it.
import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { stat } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { DedispError, messageOf, readFailure } from '../errors.js';
import { readFileRange } from '../input/bytes.js';
import { parseUdpUrl, socketFor } from '../input/voltage/udp-address.js';
import { vdif } from '../input/voltage/vdif.js';
import { VdifFiles } from '../input/voltage/vdif-files.js';
import { parseFrameHeader, VTP_BYTES } from '../input/voltage/vdif-frame.js';
import { frameRateOf } from '../input/voltage/vdif-setup.js';
import {
  CREDIBLE_FRAMES,
  type FrameClock,
  frameIndexOf,
  framesIn,
  medianOf,
  timeRangeOf,
} from '../input/voltage/vdif-survey.js';
import type { VoltageOptions } from '../input/voltage/voltages.js';
import type { Log } from '../log.js';
import { uniformRandom } from './random.js';

export interface EmitOptions extends Pick<VoltageOptions, 'bandwidthMhz' | 'threadsAre' | 'channelsAre'> {
  /** Times the true rate. */
  readonly rate: number;
  /** The shares of frames that are not sent, and that are sent late. */
  readonly loss: number;
  readonly reorder: number;
  readonly seed: number;
  readonly vtp: boolean;
  /** Ends it early. */
  readonly stop?: AbortSignal;
}

export interface Emitted {
  readonly sent: number;
  readonly lost: number;
  readonly reordered: number;
  readonly dataSeconds: number;
  readonly seconds: number;
}

const MOST_DATAGRAM_BYTES = 65507;
const CHUNK_BYTES = 2 ** 20;
/** A frame that is sent late lets up to this many pass. */
const MOST_PASSING_FRAMES = 8;
/** After a stall the sender catches up at no more than this times its rate, so as not to flood the receiver. */
const CATCH_UP_RATIO = 2;
const LONGEST_BURST_MS = 10;

export async function emit(path: string, url: string, options: EmitOptions, log: Log): Promise<Emitted> {
  const address = parseUdpUrl(url);
  const files = await VdifFiles.open([await vdifFileAt(path)], log);
  const { survey, frameBytes } = files;
  if (frameBytes + (options.vtp ? VTP_BYTES : 0) > MOST_DATAGRAM_BYTES)
    throw new DedispError(`${path}: its frames of ${frameBytes} bytes do not fit in a datagram`);
  const framesPerSecond = frameRateOf(path, survey, await files.countedRate(), options, log);
  const clock = { framesPerSecond, origin: timeRangeOf(survey, framesPerSecond)[0] };

  const socket = socketFor(address);
  const bytes = files.bytesFrom(0);
  try {
    // An unconnected socket is not told that nobody listens, which a telescope does not care about either.
    const sender = new Sender(socket, address, options);
    const chunk = new Uint8Array(frameBytes * Math.ceil(CHUNK_BYTES / frameBytes));
    let dataSeconds = 0;
    for (let length = chunk.length; length === chunk.length && !options.stop?.aborted; ) {
      length = await bytes.read(chunk);
      const frames = framesIn(chunk.subarray(0, length), frameBytes);
      for (const [at, seconds] of timesOf(frames, clock).entries()) {
        dataSeconds = Math.max(dataSeconds, seconds);
        await sender.waitUntil(dataSeconds);
        if (options.stop?.aborted) break;
        sender.offer(frames[at]);
      }
    }
    return { ...(await sender.finish()), dataSeconds };
  } finally {
    socket.close();
    await Promise.all([once(socket, 'close'), bytes.close()]);
  }
}

async function vdifFileAt(path: string): Promise<{ path: string; bytes: number }> {
  const stats = await stat(path).catch((error: unknown) => Promise.reject(readFailure(path, error)));
  if (
    stats.isFile() &&
    (await vdif.recognises((count) => readFileRange(path, 0, Math.min(stats.size, count))))
  )
    return { path, bytes: stats.size };
  throw new DedispError(`${path}: not a VDIF file; \`dedisp fake -o FILE.vdif\` simulates one`);
}

/** [frame] when it is complete, in seconds. The median of its neighbours keeps a wild stamp from holding up the rest. */
function timesOf(frames: readonly Uint8Array[], clock: FrameClock): number[] {
  const indices = frames.map((frame) => {
    const header = parseFrameHeader(frame);
    return header ? frameIndexOf(header, clock) : 0;
  });
  const reach = CREDIBLE_FRAMES / 2;
  return indices.map((index, at) => {
    const typical = medianOf(indices.slice(Math.max(0, at - reach), at + reach + 1));
    return (1 + (index - typical > clock.framesPerSecond / 10 ? typical : index)) / clock.framesPerSecond;
  });
}

class Sender {
  private readonly counts = { sent: 0, lost: 0, reordered: 0 };
  private readonly random: () => number;
  private readonly startMs = performance.now();
  private paced = { atMs: this.startMs, dataSeconds: 0 };
  private late: { readonly datagram: Uint8Array; readonly after: number }[] = [];
  private offered = 0;
  private unsettled = 0;
  private failure?: Error;

  constructor(
    private readonly socket: Socket,
    private readonly address: ReturnType<typeof parseUdpUrl>,
    private readonly options: EmitOptions,
  ) {
    this.random = options.loss + options.reorder > 0 ? uniformRandom(`emit ${options.seed}`) : () => 1;
    socket.on('error', (error) => (this.failure ??= error));
  }

  async waitUntil(dataSeconds: number): Promise<void> {
    const msOf = (seconds: number): number => (1000 * seconds) / this.options.rate;
    const soonestMs = this.paced.atMs + msOf(dataSeconds - this.paced.dataSeconds) / CATCH_UP_RATIO;
    const dueMs = Math.max(this.startMs + msOf(dataSeconds), soonestMs);
    this.paced = { atMs: Math.max(dueMs, performance.now() - LONGEST_BURST_MS), dataSeconds };
    for (
      let waitMs = dueMs - performance.now();
      waitMs >= 1 && !this.options.stop?.aborted;
      waitMs = dueMs - performance.now()
    )
      await sleep(Math.min(waitMs, 100));
    while (this.unsettled > 1024 && !this.failure) await sleep(1);
    this.check();
  }

  offer(frame: Uint8Array): void {
    const { loss, reorder, vtp } = this.options;
    const datagram = Buffer.allocUnsafe((vtp ? VTP_BYTES : 0) + frame.length);
    if (vtp) datagram.writeBigUInt64LE(BigInt(this.offered));
    datagram.set(frame, datagram.length - frame.length);
    this.offered++;
    // Three draws for every frame, so that the same frames are lost whatever is reordered.
    const [isLost, isLate, passing] = [this.random() < loss, this.random() < reorder, this.random()];
    if (isLost) this.counts.lost++;
    else if (isLate) {
      this.counts.reordered++;
      this.late.push({ datagram, after: this.offered + 1 + Math.floor(passing * MOST_PASSING_FRAMES) });
    } else this.send(datagram);
    this.sendLate(this.offered);
  }

  async finish(): Promise<Omit<Emitted, 'dataSeconds'>> {
    this.sendLate(Infinity);
    while (this.unsettled > 0 && !this.failure) await sleep(1);
    this.check();
    return { ...this.counts, seconds: (performance.now() - this.startMs) / 1000 };
  }

  private sendLate(offered: number): void {
    if (this.late.length === 0) return;
    for (const { datagram, after } of this.late) if (after <= offered) this.send(datagram);
    this.late = this.late.filter(({ after }) => after > offered);
  }

  private send(datagram: Uint8Array): void {
    this.counts.sent++;
    this.unsettled++;
    this.socket.send(datagram, this.address.port, this.address.host, (error) => {
      this.unsettled--;
      this.failure ??= error ?? undefined;
    });
  }

  private check(): void {
    const { host, port } = this.address;
    if (this.failure)
      throw new DedispError(`cannot send to ${host}, port ${port} (${messageOf(this.failure)})`, {
        cause: this.failure,
      });
  }
}
