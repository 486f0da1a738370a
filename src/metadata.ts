/** What is known of an observation besides its channels and times, whatever its format. */
export interface Metadata {
  readonly sourceName?: string;
  /** As PRESTO spells it, if it is a known one. */
  readonly telescope?: string;
  /** The telescope's ITRF x, y and z in metres, where the file gives them. */
  readonly site?: readonly [x: number, y: number, z: number];
  /** The instrument that recorded the data. */
  readonly backend?: string;
  readonly observer?: string;
  /** J2000. */
  readonly raHours?: number;
  readonly decDegrees?: number;
  readonly azimuthDegrees?: number;
  readonly zenithAngleDegrees?: number;
  /** Its number among the `beams` of a multi-beam receiver. */
  readonly beam?: number;
  readonly beams?: number;
  readonly beamWidthDegrees?: number;
  /** Whether times refer to the solar system's barycentre already. */
  readonly barycentric?: boolean;
  /** SIGPROC's `refdm`: a DM whose delays between the channels may have been removed. */
  readonly referenceDm?: number;
  /** The DM that was removed coherently, within each channel only. */
  readonly coherentDm?: number;
}
