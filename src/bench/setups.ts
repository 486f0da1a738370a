import { gridPass } from '../plan/plan.js';
import type { DedisperseOptions } from '../run/options.js';
import { HTRU, type Receiver } from '../simulate/simulation.js';
import type { VoltageReceiver } from '../simulate/voltages.js';

export interface BenchSetup extends Receiver {
  readonly seconds: number;
  /** The channels are made from these, which have `bits`, and the data are always searched. */
  readonly voltages?: Omit<VoltageReceiver, 'bits'>;
  readonly trials: Pick<DedisperseOptions, 'dm' | 'plan'>;
}

function receiver(centreMhz: number, bandwidthMhz: number, microseconds: number, channels: number): Receiver {
  const foffMhz = -bandwidthMhz / channels;
  const fch1Mhz = centreMhz + (bandwidthMhz + foffMhz) / 2;
  return { bits: 8, channels, fch1Mhz, foffMhz, tsampSeconds: microseconds / 1e6 };
}

/** Each lasts several times its longest sweep. */
function survey(band: Parameters<typeof receiver>, highestDm: number, seconds: number): BenchSetup {
  return { ...receiver(...band), seconds, trials: { dm: `0:${highestDm}` } };
}

/** The set-ups of Barsdell et al. (2012), Novotný et al. (2023) and Magro et al. (2011). */
export const BENCH_SETUPS: Readonly<Record<string, BenchSetup>> = {
  htru: { ...HTRU, seconds: 60, trials: { dm: '0:1000' } },
  apertif: survey([1400, 300, 40.92, 1536], 10000, 60),
  palfa: survey([1375, 322, 65.5, 1024], 9866, 60),
  askap: survey([1400, 336, 1265, 336], 3763, 3600),
  chime: survey([600, 400, 1000, 16384], 2000, 200),
  'gbt-820': survey([820, 200, 20.48, 512], 2000, 40),
  'gbt-2000': survey([2000, 800, 10.24, 512], 1000, 30),
  gmrt: survey([400, 200, 1310.72, 4096], 2000, 300),
  lovell: survey([1532, 400, 256, 800], 10000, 300),
  superb: survey([1382, 400, 64, 1024], 2000, 60),
  utmost: survey([835.5, 31.25, 655.36, 320], 10000, 1800),
  vla: survey([3000, 1024, 5000, 256], 10000, 36000),
  'magro-recovery': {
    ...{ bits: 8, channels: 1024, fch1Mhz: 156, foffMhz: -0.005941, tsampSeconds: 165e-6 },
    seconds: 60,
    trials: { dm: '0:99.9:0.1' },
  },
  'magro-toy': { ...receiver(610, 20, 12.8, 256), seconds: 30, trials: { dm: '0.12:60:0.12' } },
  'magro-voltages': {
    ...receiver(610, 20, 102.4, 2048),
    // The paper names no bit depth. This is CHIME's.
    bits: 4,
    voltages: { centreMhz: 610, bandwidthMhz: 20, bands: 256, polarisations: 2, isComplex: true },
    seconds: 30,
    trials: { dm: '0.12:60:0.12' },
  },
  'novotny-sweep': {
    ...receiver(1400, 300, 64, 1024),
    seconds: 10,
    trials: {
      plan: { passes: [gridPass(0, 0.1, 1500, 1), gridPass(150, 0.2, 750, 1), gridPass(300, 0.25, 800, 1)] },
    },
  },
};
