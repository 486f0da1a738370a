import { type Detection, strongestFirst } from '../plane.js';

/** Each has its own room, so that a storm at low DMs crowds out nothing at high ones. */
const DM_GROUPS = 8;
export const MOST_IN_GROUP = 8192;

/** The strongest detections of one span of time. Which those are does not depend on the order of their arrival. */
export class Span {
  private readonly groups: Detection[][] = Array.from({ length: DM_GROUPS }, () => []);
  /** [group] the weakest that was kept when the group was last cut down. */
  private readonly weakest: (Detection | undefined)[] = [];

  constructor(
    private readonly trials: number,
    private readonly onLoss: (detection: Detection) => void,
  ) {}

  add(detection: Detection): void {
    const group = Math.floor((detection.trial * DM_GROUPS) / this.trials);
    const weakest = this.weakest[group];
    if (weakest && strongestFirst(weakest, detection) < 0) this.onLoss(detection);
    else if (this.groups[group].push(detection) >= 1.25 * MOST_IN_GROUP) this.cutDown(group);
  }

  /** Strongest first. */
  detections(): Detection[] {
    for (const group of this.groups.keys()) this.cutDown(group);
    return this.groups.flat().sort(strongestFirst);
  }

  private cutDown(group: number): void {
    const detections = this.groups[group].sort(strongestFirst);
    for (const lost of detections.splice(MOST_IN_GROUP)) this.onLoss(lost);
    this.weakest[group] = detections[MOST_IN_GROUP - 1];
  }
}
