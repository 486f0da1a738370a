// Observations with what PRESTO and SIGPROC computed from them. Each kind has a small one in fixtures/peers, whose
// README gives the commands, and a longer one among the outside data, for which the same commands were run.
import { fixture, referenceFile } from './cli.js';

const committed = (name) => ({
  name,
  input: () => fixture(`peers/${name}.fil`),
  output: (_context, ending) => fixture(`peers/${name}_${ending}`),
});

const outside = (name, file) => ({
  name,
  input: (context) => referenceFile(context, file),
  output: (context, ending) => referenceFile(context, `expected/${name}_${ending}`),
});

/** A pulsar at DM 30 in 2 bits. PRESTO's `valid` samples are its whole blocks of 2400 spectra, less the sweep. */
export const PULSARS = [
  { ...committed('pulsar'), valid: 19200 - 17 },
  { ...outside('tutorial', 'tutorial.fil'), valid: 187200 - 17 },
];

/**
 * A pulsar at DM 68 in 8 bits, with a sloped bandpass, spikes, and hum in channel 9. A `noisy` channel is masked in one
 * interval, which ends at spectrum `end`. prepsubband had sub-bands of 4 channels, and delays that one by `delay`.
 */
export const WITH_RFI = [
  {
    ...committed('rfi'),
    channels: 16,
    valid: 24000 - 204,
    inserted: 2,
    noisy: { channel: 6, end: 12000, delay: 25 + 45 },
  },
  {
    ...outside('sim', 'sim_rfi.fil'),
    channels: 32,
    valid: 144000 - 213,
    inserted: 6,
    noisy: { channel: 20, end: 57600, delay: 124 },
  },
];
