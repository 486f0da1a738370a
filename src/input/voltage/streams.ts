// Which of an input's streams are polarisations and which are bands, and what must be asked about that.
import { UsageError } from '../../errors.js';
import type { OpenOptions } from '../options.js';
import type { Recording } from '../recording.js';
import { isUdpUrl } from './udp-address.js';
import { STREAM_ORDERS, type StreamOrder, type VoltageBand, type VoltageOptions } from './voltages.js';

/** One of the two axes along which streams are stored: threads, or the columns of a thread. */
export interface StreamAxis {
  readonly count: number;
  readonly order: StreamOrder;
  readonly flag: string;
}

export const NEEDS = {
  centre: '--fcentre, the centre of the band in MHz',
  bandwidth: '--bandwidth, in MHz and negative for a lower sideband',
  channels: '--nchans, the number of channels to make',
} as const;

const MOST_TAPS = 64;

export function checkVoltageOptions(options: VoltageOptions): void {
  const {
    centreMhz = 1,
    bandwidthMhz = 1,
    channels = 1,
    tsampSeconds = 1,
    taps = 1,
    timeoutSeconds = 1,
  } = options;
  const isPositive = (value: number): boolean => Number.isFinite(value) && value > 0;
  if (!isPositive(centreMhz)) throw new UsageError(`--fcentre is ${centreMhz}; it must be above 0 MHz`);
  if (!(Number.isFinite(bandwidthMhz) && bandwidthMhz !== 0))
    throw new UsageError(`--bandwidth is ${bandwidthMhz}; give it in MHz, negative for a lower sideband`);
  if (!(Number.isSafeInteger(channels) && channels > 0))
    throw new UsageError(`--nchans is ${channels}; it must be a whole number above 0`);
  if (!isPositive(tsampSeconds))
    throw new UsageError(`--tsamp is ${tsampSeconds}; it must be above 0 seconds`);
  if (!(Number.isInteger(taps) && taps >= 1 && taps <= MOST_TAPS))
    throw new UsageError(`--taps is ${taps}; it must be a whole number from 1 to ${MOST_TAPS}`);
  if (!isPositive(timeoutSeconds))
    throw new UsageError(`--timeout is ${timeoutSeconds}; it must be above 0 seconds`);
  for (const [flag, order] of [
    ['--threads-are', options.threadsAre],
    ['--channels-are', options.channelsAre],
  ] as const) {
    if (order !== undefined && !STREAM_ORDERS.includes(order))
      throw new UsageError(`${flag} is ${order}; it must be one of ${STREAM_ORDERS.join(', ')}`);
  }
}

/** `polarisations` are those to add; by default all. */
export function mapStreams(
  name: string,
  threads: StreamAxis,
  columns: StreamAxis,
  polarisations?: readonly number[],
): Pick<VoltageBand, 'bands' | 'bandOfStream'> {
  const [outer, inner] = [threads, columns].map((axis) => splitAxis(name, axis));
  if (outer.pols > 1 && inner.pols > 1)
    throw new UsageError(
      `${name}: the threads and the channels cannot both hold polarisations; give --threads-are bands or --channels-are bands`,
    );
  const pols = outer.pols * inner.pols;
  const absent = polarisations?.find((pol) => pol >= pols);
  if (absent !== undefined)
    throw new UsageError(
      `${name}: --pol names polarisation ${absent}, but there ${pols === 1 ? 'is 1' : 'are 2'}; they are counted from 0`,
    );
  const bandOfStream = Int32Array.from({ length: threads.count * columns.count }, (_, stream) => {
    const [thread, column] = [Math.floor(stream / columns.count), stream % columns.count];
    const isAdded = polarisations?.includes(outer.polOf(thread) + inner.polOf(column)) ?? true;
    return isAdded ? outer.bandOf(thread) * inner.bands + inner.bandOf(column) : -1;
  });
  return { bands: outer.bands * inner.bands, bandOfStream };
}

interface SplitAxis {
  readonly pols: number;
  readonly bands: number;
  polOf(index: number): number;
  bandOf(index: number): number;
}

function splitAxis(name: string, { count, order, flag }: StreamAxis): SplitAxis {
  if (order === 'bands' || count === 1)
    return { pols: 1, bands: count, polOf: () => 0, bandOf: (index) => index };
  if (order === 'pols' ? count !== 2 : count % 2 === 1)
    throw new UsageError(
      `${name}: ${flag} ${order} needs ${order === 'pols' ? 'one or two' : 'an even number'} of them, but there are ${count}`,
    );
  const bands = count / 2;
  return order === 'halves'
    ? { pols: 2, bands, polOf: (index) => Math.floor(index / bands), bandOf: (index) => index % bands }
    : { pols: 2, bands, polOf: (index) => index % 2, bandOf: (index) => index >> 1 };
}

/** An option that is silently ignored would pass for one that was obeyed. */
export function refuseUnusedOptions(
  { name, metadata }: Pick<Recording, 'name' | 'metadata'>,
  options: OpenOptions,
): void {
  if (options.timeoutSeconds !== undefined && !isUdpUrl(name))
    throw new UsageError(`${name}: --timeout is for UDP input`);
  if (options.plansNoTrials && options.coherentDm !== undefined && !metadata.voltages)
    throw new UsageError(
      `${name}: --coherent-dm cannot change spectra, only voltages; if these were dedispersed coherently, give it to \`run\` or \`search\``,
    );
  const band = {
    fcentre: options.centreMhz,
    bandwidth: options.bandwidthMhz,
    nchans: options.channels,
    tsamp: options.tsampSeconds,
  };
  const flags = {
    ...(!options.allowsBand && band),
    taps: options.taps,
    'threads-are': options.threadsAre,
    'channels-are': options.channelsAre,
  };
  const given = Object.entries(flags).find(([, value]) => value !== undefined);
  if (given && !metadata.voltages)
    throw new UsageError(
      `${name}: --${given[0]} is for voltages, but this holds spectra, whose header gives their channels and sample time`,
    );
}
