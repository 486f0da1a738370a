// How a table's bytes become samples, given the user's options.
import type { Column } from '../../formats/fits.js';
import type { Log } from '../../log.js';
import { SAMPLE_TYPE_OF_BITS, type SampleLayout } from '../../spectra.js';
import { chooseIfs, type OpenOptions } from '../options.js';
import { floatColumn, metadataOf, type SubintTable } from './header.js';

export interface Encoding {
  readonly channels: number;
  readonly products: number;
  readonly bits: number;
  /** The products that are added up. */
  readonly chosen: readonly number[];
  /** Whether the first sample of a byte, or the first byte of a sample, is the most significant. */
  readonly isBigEndian: boolean;
  /** [chosen product] Signed integers are stored with their top bit flipped, which makes them unsigned. */
  readonly signed: readonly boolean[];
  /** [chosen product] the stored sample that stands for 0. */
  readonly zeros: readonly number[];
  /** `DAT_SCL`, `DAT_OFFS` and `DAT_WTS`, where they exist and are used. */
  readonly calibrationColumns: readonly (Column | undefined)[];
}

/** Their cross products, and Stokes Q, U and V, are signed, though their headers do not say so. */
const GUPPI_FAMILY = /^(GUPPI|PUPPI|VEGAS)/i;
const STOKES = /^(IQ|STOKE)/;

/** The products whose sum is total intensity, unless the options choose others. */
export function chooseProducts(table: SubintTable, options: OpenOptions, log: Log): readonly number[] {
  const { name, header, products } = table;
  const type = polarisationTypeOf(table);
  const isPair = products === 2 || /^(AABB|XXYY|LLRR|RRLL)/.test(type);
  const intensity = products === 1 || STOKES.test(type) ? [0] : isPair ? [0, 1] : undefined;
  if (intensity || options.polarisations)
    return chooseIfs(name, products, intensity ?? [], options, log, type);
  throw header.error(
    `POL_TYPE is "${type}", which does not say which of the ${products} products make total intensity; choose them with ${options.ifFlag ?? '--pol'}`,
  );
}

export function polarisationTypeOf({ header }: SubintTable): string {
  return header.text('POL_TYPE')?.toUpperCase() ?? '';
}

export function encodingOf(table: SubintTable, chosen: readonly number[], options: OpenOptions): Encoding {
  const { header, data, channels, products, bits } = table;
  const { telescope, backend = '' } = metadataOf(table);
  const firstSigned = STOKES.test(polarisationTypeOf(table)) ? 1 : 2;
  const isDeclaredSigned = (product: number): boolean =>
    bits === 16 ||
    header.ifNumber('SIGNINT') === 1 ||
    (bits === 8 && product >= firstSigned && GUPPI_FAMILY.test(backend));
  const signed = chosen.map(
    (product) => bits > 1 && bits < 32 && (options.signed ?? isDeclaredSigned(product)),
  );
  const number = (keyword: string): number => header.number(keyword, [-(2 ** 16), 2 ** 16], 0);
  const zero = Math.abs(number('ZERO_OFF')) - number(`TZERO${data.number}`);
  const used = (
    option: 'scales' | 'offsets' | 'weights',
    name: string,
    counts: number[],
  ): Column | undefined =>
    options[option] === false
      ? undefined
      : floatColumn(table, name, counts, `; --no-${option} leaves it out`);
  const isParkesOneBit = bits === 1 && telescope === 'Parkes' && backend.toUpperCase() === 'FB_1BIT';
  return {
    ...{ channels, products, bits, chosen, signed },
    // Writers that put wide samples in a column of bytes copy them from memory as they are.
    isBigEndian: bits > 8 ? data.type !== 'B' : bits < 8 && !isParkesOneBit,
    zeros: signed.map((isSigned) => zero + (isSigned ? 2 ** (bits - 1) : 0)),
    calibrationColumns: [
      used('scales', 'DAT_SCL', [products * channels, channels]),
      used('offsets', 'DAT_OFFS', [products * channels, channels]),
      used('weights', 'DAT_WTS', [channels]),
    ],
  };
}

/** Of the samples as they are stored, with only the chosen products; or of the sum of their values. */
export function layoutOf({ channels, bits, chosen }: Encoding, isScaled: boolean): SampleLayout {
  if (isScaled) return { sampleType: 'f32', channels, ifs: 1, summedIfs: [0] };
  return {
    sampleType: SAMPLE_TYPE_OF_BITS[bits] ?? 'f32',
    channels,
    ifs: chosen.length,
    summedIfs: [...chosen.keys()],
  };
}
