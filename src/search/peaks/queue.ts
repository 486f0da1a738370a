import { setMaxListeners } from 'node:events';
import { compiledModule } from '../../package.js';
import type { TaskRunner, WorkerPool } from '../../workers/pool.js';
import { addDropped, type ClusteredSpan, type Dropped } from '../cluster/clusterer.js';
import { type Level, type PackedPeaks, searchedSamples, widestOf } from '../detect/boxcars.js';
import { type Piece, readPiece, removePieces, spillPiece } from '../detect/spill.js';
import { StepQueue } from '../steps.js';
import type { Clustered, PeaksConfig, Selected, Sifted, SiftTask, SpanTask } from './worker.js';

export interface SearchedPass {
  readonly downsample: number;
  readonly levels: readonly Level[];
}

export interface PeakListener {
  /** Gets each trial's sifted peaks in order of time, if the config asks for them. */
  onListed(peaks: PackedPeaks): void;
  /**
   * Gets the spans that have detections, in order. They are all that lie before `nextSpan`, and every pass has been
   * sifted up to the input sample `sifted`.
   */
  onClustered(spans: ClusteredSpan[], nextSpan: number, sifted: number): Promise<void>;
}

/** Of the peaks that wait in memory to be sifted. Further ones wait in files. */
const MOST_HELD_BYTES = 4 * 2 ** 20;
/** See `ThreadLimits`. */
const WARM_UP_SECONDS = 0.2;
/** In a storm, each thread that clusters takes this much. Together they get this share of the limit, or there is one. */
const STORM_THREAD_BYTES = 80 * 2 ** 20;
const STORM_MEMORY_SHARE = 1 / 8;

/** Has the pool sift the detector's peaks and cluster them, while dedispersion goes on. It touches no peak itself. */
export class PeakQueue {
  /** All detections that were dropped, and the part of them that found no room in a span. */
  dropped?: Dropped;
  droppedFromSpans?: Dropped;
  /** Of the data, once the padding after them has begun. */
  spectra = Infinity;
  private readonly runner: TaskRunner<SiftTask | SpanTask, unknown>;
  /** Aborts at the first failure, which the next `advance` throws. */
  private readonly stop = new AbortController();
  private readonly running = new Set<Promise<unknown>>();
  private readonly sifting: StepQueue;
  private readonly clustering: StepQueue;
  /** Since the last `advance`. */
  private readonly arrived: Piece[] = [];
  /** [pass] peaks, and the input sample by which they end. */
  private readonly held: { readonly piece: Piece; readonly end: number }[][];
  private heldBytes = 0;
  /** [pass] every detection whose centre lies before this input sample, from the pass's origin, is in a task. */
  private readonly sifted: number[];
  /** By span: detections while more may come, and then those that were kept. */
  private readonly open = new Map<number, Piece[]>();
  private readonly selected = new Map<number, Promise<Selected>>();
  private firstUnclustered = -Infinity;

  constructor(
    private readonly config: PeaksConfig,
    private readonly passes: readonly SearchedPass[],
    pool: WorkerPool,
    memoryLimitBytes: number,
    private readonly listener: PeakListener,
  ) {
    const mostThreads = Math.max(1, Math.floor((STORM_MEMORY_SHARE * memoryLimitBytes) / STORM_THREAD_BYTES));
    const limits = { warmUpSeconds: WARM_UP_SECONDS, mostThreads };
    this.runner = pool.open(compiledModule('search/peaks/worker.js'), config, limits);
    // Each task under way listens.
    setMaxListeners(0, this.stop.signal);
    this.sifting = new StepQueue(this.stop, 2 * passes.length);
    this.clustering = new StepQueue(this.stop, 2 * Math.min(pool.threads, mostThreads));
    this.held = passes.map(() => []);
    this.sifted = passes.map(() => 0);
  }

  receive(piece: Piece): void {
    const isSpilled = typeof piece !== 'string' && this.heldBytes + piece.byteLength > MOST_HELD_BYTES;
    const kept = isSpilled ? spillPiece(this.config.spillFolder, piece) : piece;
    this.heldBytes += bytesOf(kept);
    this.arrived.push(kept);
  }

  /** As a sink's. */
  async advance(pass: number, samples: number): Promise<void> {
    const { downsample, levels } = this.passes[pass];
    for (const piece of this.arrived.splice(0)) this.held[pass].push({ piece, end: samples * downsample });
    const widest = downsample * widestOf(levels);
    const searched = samples === Infinity ? samples : searchedSamples(samples, levels);
    const [from, until] = [this.sifted[pass], searched * downsample - widest / 2];
    if (until > from) {
      this.sifted[pass] = until;
      const sifted = Math.min(...this.sifted.map((sample, at) => this.config.origins[at] + sample));
      const peaks = this.held[pass].map(({ piece }) => piece);
      const task = {
        kind: 'sift',
        pass,
        peaks,
        from,
        until,
        widest,
        downsample,
        spectra: this.spectra,
      } as const;
      const result = peaks.length > 0 ? this.run<Sifted>(task) : undefined;
      const spent = this.release(pass, until - widest / 2);
      await this.sifting.add(async () => {
        if (result) this.take(await result);
        removePieces(spent);
        await this.clusterBefore(sifted);
      });
      if (sifted === Infinity) await this.finished();
    }
    this.stop.signal.throwIfAborted();
  }

  /** Returns once no task writes a file any more. */
  async close(): Promise<void> {
    this.stop.abort();
    await this.finished();
    await Promise.allSettled(this.running);
    this.runner.close();
  }

  private async finished(): Promise<void> {
    await this.sifting.finished;
    await this.clustering.finished;
  }

  /** A failure is met where the result is awaited. */
  private run<Result>(task: SiftTask | SpanTask | Promise<SpanTask>): Promise<Result> {
    const result = Promise.resolve(task).then((ready) => this.runner.run(ready, this.stop.signal));
    const forget = (): boolean => this.running.delete(result);
    this.running.add(result);
    result.then(forget, forget);
    return result as Promise<Result>;
  }

  /** The peaks that end by `sample`, which no later stretch needs. */
  private release(pass: number, sample: number): Piece[] {
    const count = this.held[pass].filter(({ end }) => end <= sample).length;
    const spent = this.held[pass].splice(0, count).map(({ piece }) => piece);
    for (const piece of spent) this.heldBytes -= bytesOf(piece);
    return spent;
  }

  private take({ detections, listed }: Sifted): void {
    for (const piece of listed) this.listener.onListed(readPiece(piece));
    removePieces(listed);
    for (const [span, pieces] of detections) this.open.set(span, [...(this.open.get(span) ?? []), ...pieces]);
  }

  /** As `Clusterer.advance` does. */
  private async clusterBefore(sifted: number): Promise<void> {
    const firstOpen = Math.floor(sifted / this.config.grid.spanSamples);
    const nextSpan = firstOpen - 1;
    for (const [span, detections] of this.open) {
      if (span >= firstOpen) continue;
      this.open.delete(span);
      const selected = this.run<Selected>({ kind: 'select', span, detections });
      this.selected.set(span, selected);
      await this.clustering.add(async () => {
        const { dropped } = await selected;
        removePieces(detections);
        if (dropped) this.droppedFromSpans = addDropped(this.droppedFromSpans, dropped);
        if (dropped) this.dropped = addDropped(this.dropped, dropped);
      });
    }
    const closing = [...this.selected.keys()].filter(
      (span) => span >= this.firstUnclustered && span < nextSpan,
    );
    this.firstUnclustered = nextSpan;
    for (const span of closing.sort((a, b) => a - b)) {
      const around = Promise.all([span - 1, span, span + 1].map((near) => this.selected.get(near)));
      const clustered = this.run<Clustered>(
        around.then((three) => ({
          kind: 'cluster',
          span,
          detections: three.flatMap((one) => one?.detections ?? []),
        })),
      );
      await this.clustering.add(async () => {
        const { span: result, dropped } = await clustered;
        if (dropped) this.dropped = addDropped(this.dropped, dropped);
        await this.forgetBefore(span);
        await this.listener.onClustered([result], span + 1, sifted);
      });
    }
    await this.clustering.add(() => this.listener.onClustered([], nextSpan, sifted));
  }

  private async forgetBefore(span: number): Promise<void> {
    for (const [old, selected] of this.selected) {
      if (old >= span) continue;
      this.selected.delete(old);
      removePieces((await selected).detections);
    }
  }
}

const bytesOf = (piece: Piece): number => (typeof piece === 'string' ? 0 : piece.byteLength);
