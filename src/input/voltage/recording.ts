import { ShortInputError } from '../../errors.js';
import type { Log } from '../../log.js';
import { significant } from '../../numbers.js';
import type { Recording } from '../recording.js';
import { channeliserMemoryBytes, samplesPerSpectrum } from './blocks.js';
import { planChannelisation } from './channelisation.js';
import { ChannelisedSource, layoutOf } from './source.js';
import { dcChannelsOf } from './tables.js';
import type { VoltageOptions, Voltages } from './voltages.js';

/** The filterbank that `options` ask of some voltages. */
export function channelisedRecording(voltages: Voltages, options: VoltageOptions, log: Log): Recording {
  const { name, files, samples, startMjd } = voltages;
  const plan = planChannelisation(voltages, options, log);
  const { frequenciesMhz, channelWidthMhz, tsampSeconds } = plan;
  const perSpectrum = samplesPerSpectrum(plan);
  if (samples !== undefined && samples < perSpectrum)
    throw new ShortInputError(
      `${name}: it lasts ${significant((samples / perSpectrum) * tsampSeconds, 6)} s, less than one spectrum; lower --nchans or --tsamp`,
    );
  const spectrumOf = (sample: number): number => Math.round(sample / perSpectrum);
  return {
    ...{ name, files, startMjd, frequenciesMhz, channelWidthMhz, tsampSeconds },
    fileStarts: voltages.fileStarts.map(spectrumOf),
    metadata: {
      ...voltages.metadata,
      voltages: voltages.stored,
      powerSamples:
        (plan.integration * plan.bandOfStream.filter((band) => band >= 0).length) / voltages.band.bands,
      emptyChannels: dcChannelsOf(plan),
      clockJumps: voltages.clockJumps,
      ...(plan.coherent && { coherentDm: options.coherentDm }),
    },
    layout: layoutOf(plan),
    spectra: samples === undefined ? undefined : Math.floor(samples / perSpectrum),
    gaps: voltages.gaps.map(({ first, end }) => ({ first: spectrumOf(first), end: spectrumOf(end) })),
    memoryBytes: (threads) => (voltages.bufferBytes ?? 0) + channeliserMemoryBytes(plan, threads),
    open: async (range, pool) => new ChannelisedSource(voltages, plan, range, pool),
    close: () => voltages.close(),
  };
}
