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
