import { centreOf, type Detection, type DmTimeGrid, spanOf, strongestFirst } from '../detection.js';
import { joinSidelobes, type LabelledCluster } from './sidelobes.js';
import { type Cluster, findLocalMaxima } from './watershed.js';

/** Joining local maxima takes time in the square of their number. The parts of the band together get twice as many. */
export const MOST_MAXIMA = 4096;

/** What lies in one span of time. */
export interface ClusteredSpan {
  readonly span: number;
  /** Strongest first, like the next. */
  readonly detections: readonly Detection[];
  /** The detections that are local maxima. The clusters' heads are among them. */
  readonly maxima: Detection[];
  /** In order of time. */
  readonly clusters: readonly LabelledCluster[];
  /** The maxima that clusters took, also those of other spans, and that may yet be bursts. Strongest first. */
  readonly hidden: readonly Cluster[];
}

/**
 * Clusters a stream of detections. A span's bursts are those whose heads lie in it when it is clustered together
 * with the spans before and after, so they depend on the data alone, and not on how that was cut into blocks or shards.
 */
export class Clusterer {
  dropped: Dropped | undefined;
  private readonly spans = new Map<number, Span>();
  private firstUndecided = -Infinity;

  constructor(private readonly grid: DmTimeGrid) {}

  add(detection: Detection): void {
    const number = this.spanOf(detection);
    let span = this.spans.get(number);
    if (!span) {
      span = new Span(this.grid, (surplus) => this.drop(droppedOf(surplus)));
      this.spans.set(number, span);
    }
    span.add(detection);
  }

  drop(dropped: Dropped): void {
    this.dropped = addDropped(this.dropped, dropped);
  }

  /** The spans that have detections and are final, in order, once every detection centred before `sample` has been added. */
  *advance(sample: number): Generator<ClusteredSpan> {
    const firstOpen = Math.floor(sample / this.grid.spanSamples);
    const closing = [...this.spans.keys()].filter(
      (number) => number >= this.firstUndecided && number + 1 < firstOpen,
    );
    this.firstUndecided = Math.max(this.firstUndecided, firstOpen - 1);
    for (const number of closing.sort((a, b) => a - b)) {
      for (const old of this.spans.keys()) if (old < number - 1) this.spans.delete(old);
      yield this.cluster(number);
    }
  }

  /** Those that a span keeps, strongest first. No more may be added to it. */
  detectionsOf(number: number): Detection[] {
    return this.spans.get(number)?.detections() ?? [];
  }

  /** All detections of the span and of its neighbours must have been added. */
  cluster(number: number): ClusteredSpan {
    const around = [number - 1, number, number + 1].flatMap((near) => this.detectionsOf(near));
    const room = { whole: MOST_MAXIMA, parts: 2 * MOST_MAXIMA };
    const maxima = findLocalMaxima(this.grid, around.sort(strongestFirst)).filter(({ head, members }) => {
      const isKept = room[head.band === 0 ? 'whole' : 'parts']-- > 0;
      if (!isKept && this.spanOf(head) === number) this.drop(droppedOf(head, members.length));
      return isKept;
    });
    const heads = maxima.map(({ head }) => head).filter((head) => this.spanOf(head) === number);
    const joined = joinSidelobes(this.grid, maxima);
    const hidden = joined
      .flatMap((cluster) => cluster.hidden)
      .filter(({ head }) => this.spanOf(head) === number)
      .sort((a, b) => strongestFirst(a.head, b.head));
    const clusters = joined
      .filter(({ head }) => this.spanOf(head) === number)
      .sort(
        (a, b) =>
          centreOf(a.head) - centreOf(b.head) || a.head.trial - b.head.trial || a.head.band - b.head.band,
      );
    return {
      span: number,
      detections: this.spans.get(number)?.detections() ?? [],
      maxima: heads,
      clusters,
      hidden,
    };
  }

  private spanOf(detection: Detection): number {
    return spanOf(this.grid, detection);
  }
}

/** Each has its own room in each band, so that RFI at low DMs, or in one part of the band, crowds out nothing else. */
const DM_GROUPS = 8;
export const MOST_IN_GROUP = 8192;
/** Of all parts of the band together. */
const MOST_IN_PARTS = 20480;
/** Where RFI fills most groups, the fullest give way until all fit in this. */
const MOST_IN_SPAN = 65536;
const FIELDS = 4;

/** The strongest detections of one span of time. Which those are does not depend on the order of their arrival. */
class Span {
  /** [band × DM_GROUPS + group of DMs][detection][trial, start, width, snr]. Objects would take three times as much. */
  private readonly groups: number[][] = [];
  /** [group] the weakest that was kept when the group was last cut down. */
  private readonly weakest: (Detection | undefined)[] = [];
  /** [group] how many have come. */
  private readonly counts: number[] = [];
  private held = 0;
  private complete?: Detection[];

  constructor(
    private readonly grid: DmTimeGrid,
    private readonly onDrop: (detection: Detection) => void,
  ) {}

  add(detection: Detection): void {
    const { band, trial, start, width, snr } = detection;
    const group = band * DM_GROUPS + Math.floor((trial * DM_GROUPS) / this.grid.dms.length);
    const weakest = this.weakest[group];
    this.groups[group] ??= [];
    this.counts[group] = (this.counts[group] ?? 0) + 1;
    if (weakest && strongestFirst(weakest, detection) < 0) this.onDrop(detection);
    else {
      this.groups[group].push(trial, start, width, snr);
      if (++this.held >= 1.25 * MOST_IN_SPAN) this.cutDownAll();
    }
  }

  private cutDownAll(): void {
    const room = this.commonRoom();
    this.held = 0;
    this.groups.forEach((numbers, each) => {
      if (numbers.length > FIELDS * Math.min(room, this.roomIn(each))) {
        const kept = this.cutDown(each, room);
        numbers.length = 0;
        for (const one of kept) numbers.push(one.trial, one.start, one.width, one.snr);
      }
      this.held += numbers.length / FIELDS;
    });
  }

  /** Strongest first. No more may be added. */
  detections(): Detection[] {
    if (!this.complete) {
      const room = this.commonRoom();
      this.complete = this.groups.flatMap((_, group) => this.cutDown(group, room)).sort(strongestFirst);
      this.groups.length = 0;
    }
    return this.complete;
  }

  private roomIn(group: number): number {
    return group < DM_GROUPS ? MOST_IN_GROUP : Math.ceil(MOST_IN_PARTS / (this.grid.bands.length - 1));
  }

  /** The most that any group may keep, for all to fit in the span. It only falls as detections come. */
  private commonRoom(): number {
    const wanted = this.counts
      .flatMap((count, group) => Math.min(count, this.roomIn(group)))
      .sort((a, b) => a - b);
    let left = MOST_IN_SPAN;
    for (const [rank, count] of wanted.entries()) {
      const share = Math.floor(left / (wanted.length - rank));
      if (count > share) return share;
      left -= count;
    }
    return Infinity;
  }

  private cutDown(group: number, commonRoom: number): Detection[] {
    const room = Math.min(commonRoom, this.roomIn(group));
    const numbers = this.groups[group];
    const band = Math.floor(group / DM_GROUPS);
    const detections = Array.from({ length: numbers.length / FIELDS }, (_, index) => {
      const at = FIELDS * index;
      return {
        trial: numbers[at] | 0,
        band,
        start: numbers[at + 1],
        width: numbers[at + 2],
        snr: numbers[at + 3],
      };
    }).sort(strongestFirst);
    for (const surplus of detections.splice(room)) this.onDrop(surplus);
    this.weakest[group] = detections[room - 1];
    return detections;
  }
}

/** The detections that were dropped for lack of room, in heavy RFI. */
export interface Dropped {
  readonly count: number;
  readonly highestSnr: number;
  /** In input samples, from the first spectrum read. */
  readonly firstSample: number;
  readonly endSample: number;
}

function droppedOf({ start, width, snr }: Detection, count = 1): Dropped {
  return { count, highestSnr: snr, firstSample: start, endSample: start + width };
}

export function addDropped(a: Dropped | undefined, b: Dropped): Dropped {
  if (!a) return b;
  return {
    count: a.count + b.count,
    highestSnr: Math.max(a.highestSnr, b.highestSnr),
    firstSample: Math.min(a.firstSample, b.firstSample),
    endSample: Math.max(a.endSample, b.endSample),
  };
}
