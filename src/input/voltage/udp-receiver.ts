// The thread that takes datagrams off a socket. It does nothing else, so that no computing ever keeps it waiting.
import { parentPort, workerData } from 'node:worker_threads';
import { codeOf, messageOf } from '../../errors.js';
import { readKernelFile } from '../../system/limits.js';
import { FrameBuffer, type FrameCounts, type Restart } from './frame-buffer.js';
import { socketFor, type UdpAddress } from './udp-address.js';
import { parseFrameHeader, VTP_BYTES } from './vdif-frame.js';
import type { FrameStream } from './vdif-setup.js';
import { CREDIBLE_FRAMES, type Survey, surveyOf } from './vdif-survey.js';
import type { SampleRange, VoltageBlock } from './voltages.js';

export interface ReceiverSettings extends UdpAddress {
  readonly timeoutSeconds: number;
}

export type ReceiverRequest =
  | {
      readonly kind: 'open';
      readonly stream: FrameStream;
      readonly mostSamples: number;
      readonly ringBytes: number;
    }
  | { readonly kind: 'read'; readonly range: SampleRange; readonly targets: readonly Uint8Array[] }
  | { readonly kind: 'stop' };

export interface ReceiverStatus {
  readonly counts: FrameCounts;
  /** The least since the last status; see `FrameBuffer.headroom`. */
  readonly headroom: number;
  /** Since the last status. */
  readonly bytesPerSecond: number;
  /** Datagrams that found the socket's buffer full. Only Linux tells. */
  readonly socketDrops: number;
}

export type ReceiverMessage =
  | { readonly kind: 'listening'; readonly socketBytes: number }
  | { readonly kind: 'failure'; readonly code?: string; readonly message: string }
  | { readonly kind: 'survey'; readonly survey?: Survey; readonly foreign: number }
  | { readonly kind: 'block'; readonly block: VoltageBlock; readonly restarts: readonly Restart[] }
  | { readonly kind: 'status' | 'ended'; readonly status?: ReceiverStatus };

/** The kernel grants less, by its own limit. */
const SOCKET_BYTES = 2 ** 27;
/** Frames wait in a list until the run is planned. */
const MOST_BACKLOG_BYTES = 64 * 2 ** 20;
const MOST_BACKLOG_FRAMES = 2 ** 16;
/** Twice what libuv reads from a socket in one turn. */
const REPLAYED_FRAMES = 64;
const NO_FRAME = new Uint8Array(0);
const TICK_MS = 50;
/** Every thread should have sent by then. */
const SURVEY_MS = 200;
/** After this, no frame that is overdue will come. */
const SILENCE_MS = 500;
const FIRST_STATUS_MS = 1000;
const STATUS_MS = 5000;

class Receiver {
  private readonly socket;
  private readonly timer = setInterval(() => this.tick(), TICK_MS);
  private backlog: Uint8Array[] = [];
  private backlogBytes = 0;
  private readonly early = { foreign: 0, dropped: 0 };
  private surveyAtMs?: number;
  private isSurveyed = false;
  private buffer?: FrameBuffer;
  private pending?: Extract<ReceiverRequest, { kind: 'read' }>;
  private lastFrameMs = Infinity;
  private period = { startMs: 0, endMs: Infinity, bytes: 0, headroom: 1 };
  private socketDrops = 0;
  private hasEnded = false;

  constructor(
    private readonly settings: ReceiverSettings,
    private readonly post: (message: ReceiverMessage) => void,
  ) {
    this.socket = socketFor(settings);
    this.socket.on('error', (error) =>
      post({ kind: 'failure', code: codeOf(error), message: messageOf(error) }),
    );
    this.socket.on('message', (datagram) => this.receive(datagram));
    this.socket.bind(settings.port, settings.host, () =>
      post({ kind: 'listening', socketBytes: this.growSocketBuffer() }),
    );
  }

  handle(request: ReceiverRequest): void {
    if (request.kind === 'read') this.pending = request;
    else if (request.kind === 'open') this.open(request);
    // What the kernel holds is still taken.
    else setTimeout(() => this.end(), TICK_MS);
    this.serve();
  }

  /** Linux cuts a request down to its limit, and other systems refuse it. */
  private growSocketBuffer(): number {
    for (let bytes = SOCKET_BYTES; bytes > this.socket.getRecvBufferSize(); bytes /= 2) {
      try {
        this.socket.setRecvBufferSize(bytes);
        break;
      } catch (error) {
        if (codeOf(error) !== 'ERR_SOCKET_BUFFER_SIZE') throw error;
      }
    }
    return this.socket.getRecvBufferSize();
  }

  private receive(datagram: Uint8Array): void {
    const at = [0, VTP_BYTES].find(
      (at) => parseFrameHeader(datagram, at)?.frameBytes === datagram.length - at,
    );
    if (at === undefined) {
      (this.buffer?.counts ?? this.early).foreign++;
      return;
    }
    const frame = datagram.subarray(at);
    const foreign = this.buffer?.counts.foreign;
    if (this.buffer) this.add(this.buffer, frame);
    else this.keep(frame);
    if (this.buffer?.counts.foreign !== foreign) return;
    this.lastFrameMs = performance.now();
    this.period.bytes += frame.length;
  }

  private add(buffer: FrameBuffer, frame: Uint8Array): void {
    buffer.add(frame);
    this.period.headroom = Math.min(this.period.headroom, buffer.headroom);
    this.serve();
  }

  private keep(frame: Uint8Array): void {
    if (this.backlogBytes < MOST_BACKLOG_BYTES && this.backlog.length < MOST_BACKLOG_FRAMES) {
      this.backlog.push(frame);
      this.backlogBytes += frame.length;
    } else this.early.dropped++;
  }

  private open({ stream, mostSamples, ringBytes }: Extract<ReceiverRequest, { kind: 'open' }>): void {
    this.replay(
      new FrameBuffer(stream, 'stream', mostSamples, Math.max(ringBytes, 1.5 * this.backlogBytes)),
      0,
    );
  }

  /** In pieces, between which the socket is read: all at once would take longer than its buffer lasts. */
  private replay(buffer: FrameBuffer, first: number): void {
    const end = Math.min(this.backlog.length, first + REPLAYED_FRAMES);
    for (const frame of this.backlog.slice(first, end)) {
      buffer.add(frame);
      this.backlogBytes -= frame.length;
    }
    this.backlog.fill(NO_FRAME, first, end);
    if (end < this.backlog.length) {
      setImmediate(() => this.replay(buffer, end));
      return;
    }
    this.backlog = [];
    this.buffer = buffer;
    buffer.counts.foreign += this.early.foreign;
    buffer.counts.dropped += this.early.dropped;
    const nowMs = performance.now();
    this.period = { startMs: nowMs, endMs: nowMs + FIRST_STATUS_MS, bytes: 0, headroom: buffer.headroom };
    if (this.hasEnded) buffer.end();
    this.serve();
  }

  private serve(): void {
    const { buffer, pending } = this;
    if (!buffer || !pending || !buffer.isReady(pending.range)) return;
    this.pending = undefined;
    this.post({
      kind: 'block',
      block: buffer.copy(pending.range, pending.targets),
      restarts: buffer.restarts.splice(0),
    });
  }

  private tick(): void {
    const nowMs = performance.now();
    if (!this.isSurveyed) {
      this.trySurvey(nowMs);
      return;
    }
    if (nowMs >= this.period.endMs) this.post({ kind: 'status', status: this.status() });
    // A timer that is late, on a busy machine, runs before the datagrams that came meanwhile are read.
    setImmediate(() => {
      const silentMs = nowMs - this.lastFrameMs;
      if (silentMs >= 1000 * this.settings.timeoutSeconds) this.end();
      else if (silentMs >= SILENCE_MS) this.buffer?.flush();
      this.serve();
    });
  }

  private trySurvey(nowMs: number): void {
    if (this.backlog.length < CREDIBLE_FRAMES || nowMs < (this.surveyAtMs ?? 0)) return;
    const survey = surveyOf(this.backlog);
    const isCredible =
      survey && survey.times.length >= Math.max(CREDIBLE_FRAMES, 2 * survey.threadIds.length);
    if (isCredible && this.surveyAtMs) this.postSurvey(survey);
    else if (isCredible) this.surveyAtMs = nowMs + SURVEY_MS;
    else if (this.early.dropped > 0) {
      this.early.foreign += this.backlog.splice(0).length + this.early.dropped;
      this.early.dropped = this.backlogBytes = 0;
    }
  }

  private postSurvey(survey: Survey | undefined): void {
    this.isSurveyed = true;
    this.post({ kind: 'survey', survey, foreign: this.early.foreign });
  }

  private status(): ReceiverStatus | undefined {
    const { buffer, period } = this;
    const nowMs = performance.now();
    if (!this.hasEnded) this.socketDrops = socketDropsOf(this.settings.port);
    if (!buffer) return undefined;
    this.period = { startMs: nowMs, endMs: nowMs + STATUS_MS, bytes: 0, headroom: buffer.headroom };
    const bytesPerSecond = (1000 * period.bytes) / (nowMs - period.startMs);
    return {
      counts: buffer.counts,
      headroom: period.headroom,
      bytesPerSecond,
      socketDrops: this.socketDrops,
    };
  }

  private end(): void {
    if (!this.hasEnded) {
      this.status();
      this.hasEnded = true;
      clearInterval(this.timer);
      this.socket.close();
      if (!this.isSurveyed) this.postSurvey(surveyOf(this.backlog));
      this.buffer?.end();
      this.serve();
    }
    this.post({ kind: 'ended', status: this.status() });
  }
}

function socketDropsOf(port: number): number {
  const ending = `:${port.toString(16).toUpperCase().padStart(4, '0')}`;
  const rows = ['udp', 'udp6'].flatMap((table) => readKernelFile(`/proc/net/${table}`)?.split('\n') ?? []);
  const own = rows.map((row) => row.trim().split(/\s+/)).filter((columns) => columns[1]?.endsWith(ending));
  return own.reduce((drops, columns) => drops + Number(columns.at(-1)), 0);
}

const receiver = new Receiver(workerData as ReceiverSettings, (message) => parentPort?.postMessage(message));
parentPort?.on('message', (request: ReceiverRequest) => receiver.handle(request));
