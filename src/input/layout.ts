import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { SampleLayout, SampleType } from '../spectra.js';
import type { OpenOptions } from './options.js';
import type { Recording } from './recording.js';

/** The header's layout, corrected by the options and by what the samples show. */
export async function layoutOf(recording: Recording, options: OpenOptions, log: Log): Promise<SampleLayout> {
  const summedIfs = summedIfsOf(recording, options, log);
  return { ...recording.format.layout, summedIfs, sampleType: await sampleTypeOf(recording, options, log) };
}

function summedIfsOf(
  { name, format }: Recording,
  { polarisations, ifFlag = '--pol' }: OpenOptions,
  log: Log,
): readonly number[] {
  const { ifs } = format.layout;
  const summedIfs = polarisations?.toSorted((a, b) => a - b) ?? format.layout.summedIfs;
  const missing = summedIfs.find((index) => index >= ifs);
  if (missing !== undefined)
    throw new DedispError(
      `${name}: ${ifFlag} names IF ${missing}, but nifs is ${ifs}; IFs are counted from 0`,
    );
  if (ifs > 1) {
    const used = summedIfs.length === 1 ? `IF ${summedIfs[0]}` : `the sum of IFs ${summedIfs.join(' and ')}`;
    const advice = polarisations
      ? ''
      : ` as total intensity; ${ifFlag} chooses others (${ifFlag} 0 for Stokes IQUV)`;
    log.info(`${name}: ${ifs} IFs; using ${used}${advice}`);
  }
  return summedIfs;
}

async function sampleTypeOf(recording: Recording, { signed }: OpenOptions, log: Log): Promise<SampleType> {
  const { name, format } = recording;
  const declared = format.layout.sampleType;
  if (declared !== 'u8' && declared !== 'i8') {
    if (signed && declared !== 'f32')
      throw new DedispError(`${name}: --signed is for 8-bit samples, but nbits is ${format.header.nbits}`);
    return declared;
  }
  if (signed !== undefined) return signed ? 'i8' : 'u8';
  const apparent = apparentType(await recording.probe(), format.layout.channels * format.layout.ifs);
  if (declared === 'i8' && apparent === 'u8') {
    log.warn(
      `${name}: the header says signed, but the samples are evidently unsigned and are read so; --signed or --unsigned settles it`,
    );
    return 'u8';
  }
  // Unsigned samples that swing between 0 and 255 look the same, so here the header stands.
  if (declared === 'u8' && apparent === 'i8')
    log.warn(
      `${name}: the samples look signed, but the header does not say so and they are read as unsigned; --signed or --unsigned settles it`,
    );
  return declared;
}

const JUDGED_SAMPLES = 2 ** 18;
const WRAP_STEP = 192;
const LEAST_WRAPS = 8;
const WRAP_RATIO = 8;

/** Read the wrong way, a channel's noise wraps around: it jumps by nearly 256 from one spectrum to the next. */
function apparentType(bytes: Uint8Array, columns: number): 'u8' | 'i8' | undefined {
  let unsignedWraps = 0;
  let signedWraps = 0;
  const end = Math.min(bytes.length, columns + JUDGED_SAMPLES);
  for (let index = columns; index < end; index++) {
    const now = bytes[index];
    const before = bytes[index - columns];
    if (Math.abs(now - before) > WRAP_STEP) unsignedWraps++;
    else if (Math.abs((now ^ 128) - (before ^ 128)) > WRAP_STEP) signedWraps++;
  }
  if (signedWraps >= LEAST_WRAPS + WRAP_RATIO * unsignedWraps) return 'u8';
  return unsignedWraps >= LEAST_WRAPS + WRAP_RATIO * signedWraps ? 'i8' : undefined;
}
