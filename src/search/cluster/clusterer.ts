import { centreOf, type Detection, type Plane, strongestFirst } from '../plane.js';
import { type Burst, joinHills } from './bursts.js';
import { findHills } from './hills.js';
import { addLosses, type Losses, lossOf } from './losses.js';
import { Span } from './span.js';

/** Joining hills takes time in the square of their number. */
export const MOST_HILLS = 4096;

/**
 * Clusters a stream of detections. A span's bursts are those whose heads lie in it when it is clustered together
 * with the spans before and after, so they depend on the data alone, and not on how that was cut into blocks or shards.
 */
export class Clusterer {
  /** All that were dropped, and the part of them that found no room in a span. */
  losses: Losses | undefined;
  spanLosses: Losses | undefined;
  private readonly filling = new Map<number, Span>();
  /** By span, strongest first. */
  private readonly complete = new Map<number, Detection[]>();
  private undecided: number[] = [];

  /** `onSpan` gets each span's detections, in order of time, as soon as no more can come. */
  constructor(
    private readonly plane: Plane,
    private readonly onSpan?: (span: number, detections: readonly Detection[]) => void,
  ) {}

  add(detection: Detection): void {
    const number = this.spanOf(detection);
    let span = this.filling.get(number);
    if (!span) {
      span = new Span(this.plane.dms.length, (lost) => {
        this.spanLosses = addLosses(this.spanLosses, lossOf(lost));
        this.lose(lossOf(lost));
      });
      this.filling.set(number, span);
    }
    span.add(detection);
  }

  lose(losses: Losses): void {
    this.losses = addLosses(this.losses, losses);
  }

  /** The bursts that are final, in order of time, once every detection centred before `sample` has been added. */
  *advance(sample: number): Generator<Burst> {
    const firstOpen = Math.floor(sample / this.plane.spanSamples);
    const closing = [...this.filling].filter(([number]) => number < firstOpen).sort(([a], [b]) => a - b);
    for (const [number, span] of closing) {
      const detections = span.detections();
      this.filling.delete(number);
      this.complete.set(number, detections);
      this.undecided.push(number);
      this.onSpan?.(number, detections);
    }
    const ready = this.undecided.filter((number) => number + 1 < firstOpen);
    this.undecided = this.undecided.slice(ready.length);
    for (const number of ready) {
      for (const old of this.complete.keys()) if (old < number - 1) this.complete.delete(old);
      yield* this.burstsOf(number);
    }
  }

  private burstsOf(number: number): Burst[] {
    const around = [number - 1, number, number + 1].flatMap((near) => this.complete.get(near) ?? []);
    const hills = findHills(this.plane, around.sort(strongestFirst));
    for (const { head, members } of hills.splice(MOST_HILLS)) {
      if (this.spanOf(head) === number) this.lose(lossOf(head, members.length));
    }
    return joinHills(this.plane, hills)
      .filter(({ head }) => this.spanOf(head) === number)
      .sort((a, b) => centreOf(a.head) - centreOf(b.head) || a.head.trial - b.head.trial);
  }

  private spanOf(detection: Detection): number {
    return Math.floor(centreOf(detection) / this.plane.spanSamples);
  }
}
