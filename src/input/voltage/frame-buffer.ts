// Puts VDIF frames in the order of their time stamps, in a ring of fixed size, and knows which are missing.
import { copyBytes } from '../../wasm.js';
import { type Stray, StrayFrames } from './stray-frames.js';
import { copyPayload, deliveredBits, isSameFormat, parseFrameHeader, samplesPerFrame } from './vdif-frame.js';
import type { FrameStream } from './vdif-setup.js';
import { CREDIBLE_FRAMES, frameIndexOf, MOST_WAITING_BYTES, reorderFramesOf } from './vdif-survey.js';
import { appendRange, bitsPerSample, type SampleRange, type VoltageBlock } from './voltages.js';

/** Frames of all threads. */
export interface FrameCounts {
  used: number;
  /** Places in time that no usable frame filled, whatever the reason. */
  missing: number;
  invalid: number;
  late: number;
  repeated: number;
  wild: number;
  foreign: number;
  /** For lack of room. */
  dropped: number;
}

/** From `frame` on, the time stamps are `aheadFrames` ahead of the frames' places. */
export interface Restart {
  readonly frame: number;
  readonly aheadFrames: number;
}

/** A file's frames `first` to `end`; or a stream, which may go on after any jump in time. */
export type FrameBounds = SampleRange | 'stream';

/** A stream's gaps up to this long are filled. Filling a longer one would cost the frames that arrive meanwhile. */
export const LONGEST_FILLED_SECONDS = 30;
/** What is left of a longer gap, or put before a restart. */
const RESTART_GAP_SECONDS = 2;
/** Frames far from the expected time are believed once they have run on for this long, and no other came. */
const CONFIRMING_SECONDS = 0.25;

export function bytesPerSecondOf({ format, threadIds, framesPerSecond }: FrameStream): number {
  return format.frameBytes * threadIds.length * framesPerSecond;
}

/** About what a buffer takes if its frames come only when asked for. */
export function waitingBytesOf(stream: FrameStream): number {
  return Math.min(5 * MOST_WAITING_BYTES, bytesPerSecondOf(stream));
}

/**
 * A frame's index is its place in time. Gaps take no room: each stretch of frames has its own offset from index to
 * slot. Frames before `settled` are final, and those from there to `head` may still arrive.
 */
export class FrameBuffer {
  readonly counts: FrameCounts = {
    used: 0,
    missing: 0,
    invalid: 0,
    late: 0,
    repeated: 0,
    wild: 0,
    foreign: 0,
    dropped: 0,
  };
  /** The caller may take these out. */
  readonly restarts: Restart[] = [];
  private readonly threads: number;
  private readonly threadOfId: ReadonlyMap<number, number>;
  private readonly samplesPerFrame: number;
  private readonly payloadBytes: number;
  private readonly reorderFrames: number;
  private readonly capacity: number;
  /** [thread][slot][byte] */
  private readonly payloads: Uint8Array;
  /** [slot][thread] the index of the frame that is there, or that plus a half if it was invalid. */
  private readonly indices: Float64Array;
  private readonly strays: StrayFrames<keyof FrameCounts>;
  /** In order. The last ends at `head`. A slot number counts on, and is taken modulo the capacity. */
  private readonly stretches: { readonly first: number; end: number; readonly firstSlot: number }[];
  private settled: number;
  private oldestSlot = 0;
  private aheadFrames = 0;
  private isFull = false;
  private hasEnded = false;

  /** The ring holds a read of `mostSamples` and what may wait behind it. Frames that come unasked need `roomBytes`. */
  constructor(
    private readonly stream: FrameStream,
    private readonly bounds: FrameBounds,
    mostSamples: number,
    private readonly roomBytes?: number,
  ) {
    const { format, threadIds, framesPerSecond } = stream;
    this.threads = threadIds.length;
    this.threadOfId = new Map(threadIds.map((id, thread) => [id, thread]));
    this.samplesPerFrame = samplesPerFrame(format);
    const sampleBits = bitsPerSample({
      columns: format.channels,
      isComplex: format.isComplex,
      bits: deliveredBits(format),
    });
    this.payloadBytes = (this.samplesPerFrame * sampleBits) / 8;
    const setBytes = this.threads * this.payloadBytes;
    this.reorderFrames = reorderFramesOf(format, this.threads, framesPerSecond);
    const confirmingFrames = Math.ceil(
      Math.max(
        CREDIBLE_FRAMES,
        Math.min(CONFIRMING_SECONDS * framesPerSecond, MOST_WAITING_BYTES / setBytes),
      ),
    );
    const needed =
      Math.ceil(mostSamples / this.samplesPerFrame) + 2 + 3 * this.reorderFrames + confirmingFrames;
    this.capacity = roomBytes ? Math.max(2 * needed, Math.floor(roomBytes / setBytes)) : needed;
    this.payloads = new Uint8Array(this.capacity * setBytes);
    this.indices = new Float64Array(this.capacity * this.threads).fill(-1);
    this.strays = new StrayFrames(format, this.payloadBytes, confirmingFrames, this.threads);
    this.settled = bounds === 'stream' ? 0 : bounds.first;
    this.stretches = [{ first: this.settled, end: this.settled, firstSlot: 0 }];
  }

  /** The share of the ring that is free. */
  get headroom(): number {
    return 1 - (this.slotOf(this.head) - this.oldestSlot) / this.capacity;
  }

  get head(): number {
    return this.stretches[this.stretches.length - 1].end;
  }

  add(frame: Uint8Array): void {
    const { stream, bounds, counts } = this;
    const header = parseFrameHeader(frame);
    const thread = header && this.threadOfId.get(header.thread);
    if (header?.frameBytes !== frame.length || thread === undefined || !isSameFormat(header, stream.format)) {
      counts[header?.isInvalid && header.frameBytes === frame.length ? 'invalid' : 'foreign']++;
      return;
    }
    const { isInvalid } = header;
    const index = frameIndexOf(header, stream) - this.aheadFrames;
    if (
      header.number >= stream.framesPerSecond ||
      (bounds !== 'stream' && (index < 0 || index >= bounds.end))
    ) {
      counts[isInvalid ? 'invalid' : 'wild']++;
    } else if (bounds === 'stream' || index >= bounds.first) {
      const isExpected = index >= this.settled && index < this.head + this.reorderFrames;
      if (isExpected && this.slotOf(index) >= this.oldestSlot + this.capacity) this.overflow();
      if (!isExpected || this.isFull)
        this.hold({ index, thread, isInvalid, reason: this.reasonFor(index, thread, isInvalid) }, frame);
      else {
        const at = this.claim(index, thread, isInvalid);
        if (at !== undefined) copyPayload(stream.format, frame, this.payloads, at);
        this.discardStrays();
        this.settle(this.head - this.reorderFrames);
      }
    }
  }

  /** Gives up on the frames that are overdue, as when the sender has fallen silent. */
  flush(): void {
    if (this.straysFollowOn()) this.acceptStrays();
    this.settle(this.head);
  }

  end(): void {
    this.flush();
    this.discardStrays();
    this.hasEnded = true;
  }

  /** Lets go of the frames before `range`, and says whether all in it are final. */
  isReady({ first, end }: SampleRange): boolean {
    const kept = Math.min(this.settled, Math.floor(first / this.samplesPerFrame));
    while (this.stretches.length > 1 && this.stretches[0].end <= kept) this.stretches.shift();
    const [oldest] = this.stretches;
    this.oldestSlot = Math.max(this.oldestSlot, oldest.firstSlot + Math.max(0, kept - oldest.first));
    return this.hasEnded || this.settled * this.samplesPerFrame >= end;
  }

  /** Only once it is ready. */
  copy(range: SampleRange, targets: readonly Uint8Array[]): VoltageBlock {
    const { samplesPerFrame, payloadBytes, capacity } = this;
    const bytesOf = (samples: number): number => (samples * payloadBytes) / samplesPerFrame;
    const missing = targets.map((target, thread) => {
      const holes: SampleRange[] = [];
      let next = range.first;
      for (const { first, end, firstSlot } of this.stretches) {
        const endIndex = Math.min(end, Math.ceil(range.end / samplesPerFrame));
        for (
          let index = Math.max(first, Math.floor(range.first / samplesPerFrame));
          index < endIndex;
          index++
        ) {
          const slot = (firstSlot + index - first) % capacity;
          if (this.indices[slot * this.threads + thread] !== index) continue;
          const start = index * samplesPerFrame;
          // Frames that follow each other in the ring are copied at once.
          for (
            let later = slot + 1;
            later < capacity &&
            index + 1 < endIndex &&
            this.indices[later * this.threads + thread] === index + 1;
            later++
          )
            index++;
          const [from, to] = [
            Math.max(start, range.first),
            Math.min((index + 1) * samplesPerFrame, range.end),
          ];
          const at = (thread * capacity + slot) * payloadBytes;
          copyBytes(
            this.payloads.subarray(at + bytesOf(from - start), at + bytesOf(to - start)),
            target,
            bytesOf(from - range.first),
          );
          appendRange(holes, next, from);
          next = to;
        }
      }
      appendRange(holes, next, range.end);
      return holes;
    });
    return this.hasEnded && this.bounds === 'stream'
      ? { missing, totalSamples: this.head * samplesPerFrame }
      : { missing };
  }

  /** For an index of the last stretch. */
  private slotOf(index: number): number {
    const { first, firstSlot } = this.stretches[this.stretches.length - 1];
    return firstSlot + index - first;
  }

  private entryOf(index: number, thread: number): number {
    return (this.slotOf(index) % this.capacity) * this.threads + thread;
  }

  /** Where the frame's samples go, if they are wanted. */
  private claim(index: number, thread: number, isInvalid: boolean): number | undefined {
    const at = this.entryOf(index, thread);
    this.stretches[this.stretches.length - 1].end = Math.max(this.head, index + 1);
    const isRepeat = this.indices[at] === index;
    this.counts[isInvalid ? 'invalid' : isRepeat ? 'repeated' : 'used']++;
    if (isRepeat) return undefined;
    this.indices[at] = isInvalid ? index + 0.5 : index;
    return isInvalid
      ? undefined
      : (thread * this.capacity + (this.slotOf(index) % this.capacity)) * this.payloadBytes;
  }

  /** Makes all frames before `index` final, and the complete ones that follow. */
  private settle(index: number): void {
    for (; this.settled < this.head; this.settled++) {
      const first = this.entryOf(this.settled, 0);
      let filled = 0;
      for (let at = first; at < first + this.threads; at++) {
        if (this.indices[at] === this.settled) filled++;
        else if (this.indices[at] !== this.settled + 0.5 && this.settled >= index) return;
      }
      this.counts.missing += this.threads - filled;
    }
  }

  /** Nothing more is taken until half of the ring is free, so that whole blocks are lost rather than scattered frames. */
  private overflow(): void {
    this.isFull = true;
    this.settle(this.head);
  }

  private reasonFor(index: number, thread: number, isInvalid: boolean): keyof FrameCounts {
    if (isInvalid) return 'invalid';
    if (index >= this.settled) return this.isFull ? 'dropped' : 'wild';
    if (index < this.settled - this.stream.framesPerSecond) return 'wild';
    return this.indices[this.entryOf(index, thread)] === index ? 'repeated' : 'late';
  }

  private hold(stray: Stray<keyof FrameCounts>, frame: Uint8Array): void {
    const { strays } = this;
    if (strays.count === 0 || Math.abs(stray.index - strays.end) <= this.reorderFrames) {
      strays.add(stray, frame);
      if (!strays.isComplete) return;
      if (strays.isBelieved) this.acceptStrays();
      else this.discardStrays();
    } else if (strays.survivesOther()) this.counts[stray.reason]++;
    else {
      if (this.straysFollowOn() && stray.index > strays.end) this.acceptStrays();
      else this.discardStrays();
      this.add(frame);
    }
  }

  /** Whether the strays, though few, are enough to believe that they follow a gap. */
  private straysFollowOn(): boolean {
    return this.strays.count >= CREDIBLE_FRAMES && this.strays.end > this.head && !this.straysRestart();
  }

  private straysRestart(): boolean {
    const { strays, head, bounds, stream } = this;
    return (
      strays.end <= head ||
      (bounds === 'stream' && strays.first - head > LONGEST_FILLED_SECONDS * stream.framesPerSecond)
    );
  }

  /** Starts a new stretch with the strays, if there is room. A file's time never restarts. */
  private acceptStrays(): void {
    const { strays, head, counts } = this;
    const isRestart = this.straysRestart();
    if (isRestart && this.bounds !== 'stream') {
      this.discardStrays();
      return;
    }
    if (this.roomBytes && this.headroom < 0.5) {
      counts.dropped += strays.take().length;
      this.overflow();
      return;
    }
    const first = isRestart
      ? head + RESTART_GAP_SECONDS * this.stream.framesPerSecond
      : Math.max(head, strays.first);
    const shift = isRestart ? strays.first - first : 0;
    this.aheadFrames += shift;
    if (isRestart) this.restarts.push({ frame: first, aheadFrames: this.aheadFrames });
    else counts.missing += (first - head) * this.threads;
    this.settle(head);
    this.stretches.push({ first, end: first, firstSlot: this.slotOf(head) });
    this.settled = first;
    this.isFull = false;
    for (const { index, thread, isInvalid, reason, payload } of strays.take()) {
      if (index - shift < first) counts[reason]++;
      const at = index - shift < first ? undefined : this.claim(index - shift, thread, isInvalid);
      if (at !== undefined) this.payloads.set(payload, at);
    }
    this.settle(this.head - this.reorderFrames);
  }

  private discardStrays(): void {
    if (this.strays.count > 0) for (const { reason } of this.strays.take()) this.counts[reason]++;
  }
}
