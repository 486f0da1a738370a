// VDIF over UDP: the main thread's end of the receiver.
import { Worker } from 'node:worker_threads';
import { DedispError, messageOf, ShortInputError, UsageError } from '../../errors.js';
import type { Log } from '../../log.js';
import { significant } from '../../numbers.js';
import { compiledModule } from '../../package.js';
import { formatBytes } from '../../system/bytes.js';
import type { InputOptions } from '../options.js';
import type { Recording } from '../recording.js';
import { bytesPerSecondOf, waitingBytesOf } from './frame-buffer.js';
import { describeLosses, percentMissing, RestartLog } from './frame-report.js';
import { channelisedRecording } from './recording.js';
import { NEEDS } from './streams.js';
import { parseUdpUrl } from './udp-address.js';
import type { ReceiverMessage, ReceiverRequest, ReceiverSettings, ReceiverStatus } from './udp-receiver.js';
import { type FrameStream, vdifSetupOf } from './vdif-setup.js';
import { checkSurvey, framesPerSecondOf } from './vdif-survey.js';

type Kind = ReceiverMessage['kind'];
type MessageOf<Own extends Kind> = ReceiverMessage & { readonly kind: Own };

const BIND_FAILURES: Readonly<Record<string, string | undefined>> = {
  EADDRINUSE: 'another program is listening there; stop it, or choose another port',
  EADDRNOTAVAIL: 'this machine has no such address; give the one that the packets are sent to',
  EACCES: 'no permission to listen there; choose a port above 1023',
};
/** The ring holds between these lengths of data, as near its usual size as can be. A run's start needs a second. */
const RING_SECONDS = [1.2, 4];
const USUAL_RING_BYTES = 72 * 2 ** 20;
const MOST_RING_BYTES = 2 ** 30;
/** The receiving thread may be kept from running for about this long. */
const SOCKET_SECONDS = 0.05;
const SOCKET_ADVICE = 'raise net.core.rmem_max';

/** Listens, and waits for the first frames, which say what the stream is. */
export async function openUdp(url: string, options: InputOptions, log: Log): Promise<Recording> {
  const settings = { ...parseUdpUrl(url), timeoutSeconds: options.timeoutSeconds ?? Infinity };
  if (options.centreMhz === undefined)
    throw new UsageError(`${url}: VDIF voltages need ${NEEDS.centre}; ${NEEDS.bandwidth}; ${NEEDS.channels}`);
  const receiver = new ReceiverThread(url, settings, options, log);
  try {
    const { socketBytes } = await receiver.next('listening');
    log.info(`${url}: listening, with a socket buffer of ${formatBytes(socketBytes)}`);
    const { survey: found, foreign } = await receiver.next('survey');
    if (!found)
      throw new ShortInputError(
        `${url}: no VDIF frame arrived${foreign > 0 ? `, but ${foreign} other datagrams did` : ''}`,
      );
    const survey = checkSurvey(url, found);
    const counted = framesPerSecondOf(survey.times);
    const { stream, ...setup } = vdifSetupOf(
      url,
      survey,
      counted ? { framesPerSecond: counted, isCertain: false } : undefined,
      options,
      log,
    );
    if (socketBytes < SOCKET_SECONDS * bytesPerSecondOf(stream))
      log.warn(
        `${url}: the socket buffer holds only ${significant((1000 * socketBytes) / bytesPerSecondOf(stream), 2)} ms of data, so packets may be lost; ${SOCKET_ADVICE}`,
      );
    const [leastBytes, mostBytes] = RING_SECONDS.map((seconds) => seconds * bytesPerSecondOf(stream));
    const ringBytes = Math.min(MOST_RING_BYTES, mostBytes, Math.max(leastBytes, USUAL_RING_BYTES));
    const restarts = new RestartLog(url, stream, log);
    return channelisedRecording(
      {
        ...setup,
        ...{
          name: url,
          files: [url],
          fileStarts: [0],
          gaps: [],
          samples: undefined,
          clockJumps: restarts.jumps,
        },
        bufferBytes: ringBytes + waitingBytesOf(stream),
        async open(_, mostSamples) {
          receiver.open(stream, mostSamples, ringBytes);
          return {
            async read(range, targets) {
              receiver.send({ kind: 'read', range, targets });
              const reply = await receiver.next('block');
              restarts.add(reply.restarts);
              return reply.block;
            },
            close: () => receiver.close(),
          };
        },
        close: () => receiver.close(),
      },
      options,
      log,
    );
  } catch (error) {
    await receiver.close();
    throw error;
  }
}

class ReceiverThread {
  private readonly worker: Worker;
  /** By kind: a message that nobody has asked for yet, or who waits for one. */
  private readonly arrived = new Map<Kind, ReceiverMessage>();
  private readonly waiting = new Map<
    Kind,
    { resolve(message: ReceiverMessage): void; reject(error: unknown): void }
  >();
  private failure?: unknown;
  private stream?: FrameStream;
  private reported?: ReceiverStatus;
  private closing?: Promise<void>;
  private readonly onAbort = (): void => this.fail(this.options.signal?.reason);
  private readonly onStop = (): void => this.send({ kind: 'stop' });

  constructor(
    private readonly url: string,
    settings: ReceiverSettings,
    private readonly options: Pick<InputOptions, 'signal' | 'stop'>,
    private readonly log: Log,
  ) {
    options.signal?.throwIfAborted();
    // Each datagram is a buffer of its own, which a small young generation frees soon.
    const resourceLimits = { maxYoungGenerationSizeMb: 2 };
    this.worker = new Worker(new URL(compiledModule('input/voltage/udp-receiver.js')), {
      workerData: settings,
      execArgv: [],
      resourceLimits,
    });
    const onCrash = (reason: string): void =>
      this.fail(new DedispError(`${url}: the receiving thread crashed: ${reason}`));
    this.worker.on('error', (error) => onCrash(messageOf(error)));
    this.worker.on('exit', (status) => onCrash(`it ended with status ${status}`));
    this.worker.on('message', (message: ReceiverMessage) => this.receive(message));
    options.signal?.addEventListener('abort', this.onAbort);
    options.stop?.addEventListener('abort', this.onStop);
    if (options.stop?.aborted) this.onStop();
  }

  open(stream: FrameStream, mostSamples: number, ringBytes: number): void {
    this.stream = stream;
    this.send({ kind: 'open', stream, mostSamples, ringBytes });
  }

  send(request: ReceiverRequest): void {
    this.worker.postMessage(request);
  }

  next<Own extends Kind>(kind: Own): Promise<MessageOf<Own>> {
    return new Promise<ReceiverMessage>((resolve, reject) => {
      const message = this.arrived.get(kind);
      this.arrived.delete(kind);
      if (this.failure) reject(this.failure);
      else if (message) resolve(message);
      else this.waiting.set(kind, { resolve, reject });
    }) as Promise<MessageOf<Own>>;
  }

  /** Once it has settled, the thread writes to no memory any more. */
  close(): Promise<void> {
    this.closing ??= (async () => {
      this.options.signal?.removeEventListener('abort', this.onAbort);
      this.options.stop?.removeEventListener('abort', this.onStop);
      this.arrived.delete('ended');
      this.send({ kind: 'stop' });
      // A failure was reported to the read that met it.
      const status = this.stream && (await this.next('ended').catch(() => undefined))?.status;
      this.fail(new DedispError(`${this.url}: it was closed`));
      await this.worker.terminate();
      if (!status) return;
      const losses = describeLosses(status.counts);
      this.warnOfSocketDrops(status);
      if (losses) this.log.warn(`${this.url}: ${losses}`);
      else this.log.info(`${this.url}: ${status.counts.used} frames received, none lost`);
    })();
    return this.closing;
  }

  private receive(message: ReceiverMessage): void {
    const waiter = this.waiting.get(message.kind);
    this.waiting.delete(message.kind);
    if (message.kind === 'failure') {
      const reason = BIND_FAILURES[message.code ?? ''] ?? `cannot listen there (${message.message})`;
      this.fail(new DedispError(`${this.url}: ${reason}`));
    } else if (message.kind === 'status' && message.status) this.report(message.status);
    else if (waiter) waiter.resolve(message);
    else this.arrived.set(message.kind, message);
  }

  private fail(reason: unknown): void {
    this.failure ??= reason;
    for (const { reject } of this.waiting.values()) reject(this.failure);
    this.waiting.clear();
  }

  private report(status: ReceiverStatus): void {
    const { url, log, stream, reported } = this;
    const { counts, bytesPerSecond, headroom } = status;
    if (!stream) return;
    const dropped = counts.dropped - (reported?.counts.dropped ?? 0);
    if (dropped > 0) {
      const seconds = significant(dropped / stream.threadIds.length / stream.framesPerSecond, 3);
      log.warn(
        `${url}: this machine is too slow for the stream, and dropped ${seconds} s of it; narrow --dm or raise --tsamp`,
      );
    }
    this.warnOfSocketDrops(status);
    if (bytesPerSecond > 0)
      log.info(
        `${url}: ${significant((8 * bytesPerSecond) / 1e6, 3)} Mbit/s (${(bytesPerSecond / bytesPerSecondOf(stream)).toFixed(2)}× real time), ` +
          `${percentMissing(counts)} % lost, headroom ${Math.floor(100 * headroom)} % of the buffer`,
      );
    else if (reported?.bytesPerSecond !== 0) log.info(`${url}: no frames are arriving; waiting`);
    this.reported = status;
  }

  private warnOfSocketDrops({ socketDrops }: ReceiverStatus): void {
    const drops = socketDrops - (this.reported?.socketDrops ?? 0);
    if (drops > 0)
      this.log.warn(`${this.url}: ${drops} packets found the socket buffer full; ${SOCKET_ADVICE}`);
  }
}
