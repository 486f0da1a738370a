// A simulation as a search-mode PSRFITS file, with every keyword that PRESTO asks for.
import { formatDeclination, formatRightAscension } from '../formats/angles.js';
import { encodeFitsHeader, paddedToBlocks } from '../formats/fits.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { Log } from '../log.js';
import { DEFAULT_START_MJD, type Simulation, simulatedFormat } from './simulation.js';
import { SimulatedBytes, type SimulatedFile } from './source.js';

const ROW_SPECTRA = 2048;
const MOST_ROW_DATA_BYTES = 2 ** 25;
const UNIX_EPOCH_MJD = 40587;
/** 16-bit samples are signed here, and `DAT_OFFS` puts this back. */
const SHORT_OFFSET = 2 ** 15;

/** The values are those of the filterbank file. Zeros fill the last row, and `NSTOT` says where they start. */
export function simulatedPsrfits(simulation: Simulation, log?: Log): SimulatedFile {
  const { channels, bits, spectra, tsampSeconds } = simulation;
  const samples = new SimulatedBytes(simulation, log);
  let rowSpectra = ROW_SPECTRA;
  while (rowSpectra > 8 && (rowSpectra * channels * bits) / 8 > MOST_ROW_DATA_BYTES) rowSpectra /= 2;
  const rows = Math.ceil(spectra / rowSpectra);
  const dataBytes = (rowSpectra * channels * bits) / 8;
  const constant = (value: number): Buffer =>
    Buffer.from(new Float32Array(channels).fill(value).buffer).swap32();
  const doubles = (values: ArrayLike<number>): Buffer =>
    Buffer.from(Float64Array.from(values).buffer).swap64();
  const arrays = [
    doubles(simulatedFormat(simulation).frequenciesMhz),
    constant(1),
    constant(bits === 16 ? SHORT_OFFSET : 0),
    constant(1),
  ];
  const rowBytes = 16 + 20 * channels + dataBytes;
  const head = Buffer.concat([
    primaryHeader(simulation),
    subintHeader(simulation, rowSpectra, rows, rowBytes),
  ]);
  const tableBytes = paddedToBlocks(rows * rowBytes);
  return {
    bytes: head.length + tableBytes,
    async *[Symbol.asyncIterator]() {
      yield head;
      for (let row = 0; row < rows; row++) {
        const data = Buffer.alloc(dataBytes);
        toBigEndian(data.subarray(0, await samples.read(data)), bits);
        const rowSeconds = rowSpectra * tsampSeconds;
        yield Buffer.concat([doubles([rowSeconds, (row + 0.5) * rowSeconds]), ...arrays]);
        yield data;
      }
      yield Buffer.alloc(tableBytes - rows * rowBytes);
    },
  };
}

function toBigEndian(data: Buffer, bits: number): void {
  if (bits === 32) data.swap32();
  else if (bits === 16) {
    data.swap16();
    for (let at = 0; at < data.length; at += 2) data[at] ^= SHORT_OFFSET >> 8;
  } else if (bits < 8) {
    const reversed = Uint8Array.from({ length: 256 }, (_, byte) => {
      let fields = 0;
      for (let bit = 0; bit < 8; bit += bits) fields = (fields << bits) | ((byte >> bit) & (2 ** bits - 1));
      return fields;
    });
    for (let at = 0; at < data.length; at++) data[at] = reversed[data[at]];
  }
}

function primaryHeader(simulation: Simulation): Buffer {
  const {
    channels,
    fch1Mhz,
    foffMhz,
    startMjd = DEFAULT_START_MJD,
    sourceName = 'fake',
    pointing = {},
  } = simulation;
  const day = Math.floor(startMjd);
  const seconds = (startMjd - day) * SECONDS_PER_DAY;
  const [date] = new Date((startMjd - UNIX_EPOCH_MJD) * SECONDS_PER_DAY * 1000).toISOString().split('.');
  return encodeFitsHeader({
    ...{
      SIMPLE: true,
      BITPIX: 8,
      NAXIS: 0,
      EXTEND: true,
      HDRVER: '6.1',
      FITSTYPE: 'PSRFITS',
      OBS_MODE: 'SEARCH',
    },
    ...{
      OBSERVER: 'unset',
      PROJID: 'fake',
      TELESCOP: pointing.telescope ?? 'Fake',
      FRONTEND: 'fake',
      BACKEND: 'FAKE',
    },
    ...{
      FD_POLN: 'LIN',
      'DATE-OBS': date,
      SRC_NAME: sourceName,
      TRK_MODE: 'TRACK',
      BMAJ: 0,
      BMIN: 0,
      BPA: 0,
    },
    ...{ RA: formatRightAscension(pointing.raHours ?? 0), DEC: formatDeclination(pointing.decDegrees ?? 0) },
    ...{
      OBSFREQ: fch1Mhz + ((channels - 1) * foffMhz) / 2,
      OBSBW: channels * foffMhz,
      OBSNCHAN: channels,
      CHAN_DM: 0,
    },
    ...{ STT_IMJD: day, STT_SMJD: Math.floor(seconds), STT_OFFS: seconds % 1 },
  });
}

function subintHeader(simulation: Simulation, rowSpectra: number, rows: number, rowBytes: number): Buffer {
  const { channels, bits, spectra, tsampSeconds, foffMhz } = simulation;
  const cellsPerChannel = bits < 8 ? (rowSpectra * bits) / 8 : rowSpectra;
  const columns = Object.entries({
    ...{ TSUBINT: '1D', OFFS_SUB: '1D', DAT_FREQ: `${channels}D` },
    ...{ DAT_WTS: `${channels}E`, DAT_OFFS: `${channels}E`, DAT_SCL: `${channels}E` },
    DATA: `${channels * cellsPerChannel}${{ 16: 'I', 32: 'E' }[bits] ?? 'B'}`,
  });
  return encodeFitsHeader({
    ...{
      XTENSION: 'BINTABLE',
      BITPIX: 8,
      NAXIS: 2,
      NAXIS1: rowBytes,
      NAXIS2: rows,
      PCOUNT: 0,
      GCOUNT: 1,
      TFIELDS: columns.length,
    },
    ...Object.fromEntries(
      columns.flatMap(([name, form], at) => [
        [`TTYPE${at + 1}`, name],
        [`TFORM${at + 1}`, form],
      ]),
    ),
    [`TDIM${columns.length}`]: `(${channels},1,${cellsPerChannel})`,
    ...{
      EXTNAME: 'SUBINT',
      INT_TYPE: 'TIME',
      INT_UNIT: 'SEC',
      POL_TYPE: 'AA+BB',
      NPOL: 1,
      NBIN: 1,
      TBIN: tsampSeconds,
    },
    ...{ NBITS: bits, ZERO_OFF: 0, SIGNINT: 0, NSUBOFFS: 0, NCHAN: channels, CHAN_BW: foffMhz, NCHNOFFS: 0 },
    ...{ NSBLK: rowSpectra, NSTOT: spectra },
  });
}
