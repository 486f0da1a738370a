import { encodeHeader } from '../formats/sigproc-header.js';
import { StoredSpectra } from '../input/stored-spectra.js';
import type { Log } from '../log.js';
import type { SpectrumSource } from '../spectra.js';
import { type Simulation, simulatedFormat, simulatedHeader } from './simulation.js';
import { SimulatedBytes } from './stored-bytes.js';

/** Makes spectra as they are read. They do not depend on the size of the reads. */
export function simulatedSource(simulation: Simulation, log?: Log): SpectrumSource {
  const { layout } = simulatedFormat(simulation);
  return new StoredSpectra(
    new SimulatedBytes(simulation, log),
    { layout, byteOrder: 'little' },
    0,
    simulation.spectra,
  );
}

export interface SimulatedFile extends AsyncIterable<Uint8Array> {
  readonly bytes: number;
}

const PIECE_BYTES = 2 ** 20;

/** The same spectra as a SIGPROC file, header and all. It can be read once. */
export function simulatedFile(simulation: Simulation, log?: Log): SimulatedFile {
  const samples = new SimulatedBytes(simulation, log);
  const header = encodeHeader(simulatedHeader(simulation));
  return {
    bytes: header.length + samples.length,
    async *[Symbol.asyncIterator]() {
      yield header;
      for (let left = samples.length; left > 0; left -= PIECE_BYTES) {
        const piece = Buffer.allocUnsafe(Math.min(left, PIECE_BYTES));
        yield piece.subarray(0, await samples.read(piece));
      }
    },
  };
}
