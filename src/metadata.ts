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
  /** What the spectra are made from, if they are channelised here. */
  readonly voltages?: StoredVoltages;
  /** The complex voltages, of all polarisations, whose power a sample adds up. If they are few, its noise is skewed. */
  readonly powerSamples?: number;
  /** Channels that are zero by design. */
  readonly emptyChannels?: readonly number[];
  /** In order. A stream's grow as it is read. */
  readonly clockJumps?: readonly ClockJump[];
}

/** What VDIF or PSRDADA voltages say of themselves. */
export interface StoredVoltages {
  readonly format: 'VDIF' | 'PSRDADA';
  readonly bits: number;
  readonly isComplex: boolean;
  /** VDIF's, in ascending order. */
  readonly threadIds?: readonly number[];
  readonly frameBytes?: number;
  /** PSRDADA's. */
  readonly polarisations?: number;
  readonly channels: number;
  readonly sampleRateHz?: number;
  /** Without the sample rate, only to the second. */
  readonly startUtc: string;
}

/** From `seconds` into the data on, the clock counts from `mjd`: the sender restarted, or paused for long. */
export interface ClockJump {
  readonly seconds: number;
  readonly mjd: number;
}
