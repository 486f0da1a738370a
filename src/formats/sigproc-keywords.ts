/** The keywords that a SIGPROC header holds, under their own names. Any may be absent. */
export interface SigprocHeader {
  readonly source_name?: string;
  readonly rawdatafile?: string;
  readonly telescope_id?: number;
  readonly machine_id?: number;
  readonly data_type?: number;
  readonly nchans?: number;
  readonly nbits?: number;
  readonly nifs?: number;
  readonly nbeams?: number;
  readonly ibeam?: number;
  readonly barycentric?: number;
  readonly pulsarcentric?: number;
  readonly nsamples?: number;
  readonly tstart?: number;
  readonly tsamp?: number;
  readonly fch1?: number;
  readonly foff?: number;
  readonly src_raj?: number;
  readonly src_dej?: number;
  readonly az_start?: number;
  readonly za_start?: number;
  readonly refdm?: number;
  readonly signed?: number;
  readonly period?: number;
  readonly nbins?: number;
  readonly npuls?: number;
  /** The `FREQUENCY_START` table. */
  readonly fchannel?: readonly number[];
}

export type ValueType = 'string' | 'int8' | 'int32' | 'int64' | 'float64' | 'none';

function allOfType(type: ValueType, keywords: string): [string, ValueType][] {
  return keywords.split(' ').map((keyword) => [keyword, type]);
}

/** A value carries neither its type nor its size, so only its keyword tells where it ends. */
export const KEYWORD_TYPES: ReadonlyMap<string, ValueType> = new Map([
  ...allOfType('none', 'HEADER_END FREQUENCY_START FREQUENCY_END'),
  ...allOfType('string', 'source_name rawdatafile'),
  ...allOfType('int8', 'signed'),
  ...allOfType('int32', 'telescope_id machine_id data_type nchans nbits nifs nbeams ibeam'),
  ...allOfType('int32', 'barycentric pulsarcentric nsamples nbins'),
  ...allOfType('int64', 'npuls'),
  ...allOfType('float64', 'tstart tsamp fch1 foff fchannel src_raj src_dej az_start za_start refdm period'),
  // Known to riptide; they are read and not used.
  ...allOfType('string', 'filename telescope obs_date obs_time'),
  ...allOfType('int32', 'hdrlen orig_hdrlen new_hdrlen sampsize'),
  ...allOfType('float64', 'flux pb ecc asini bandwidth fbottom ftop accel'),
]);
