import { rowCount, type Stage } from '../algorithms/schedule.js';
import { bytesPerSpectrum, type SpectrumSource, sampleReader } from '../spectra.js';
import type { Backend, Job, JobPass } from './backend.js';
import { advance, createSinkWriters, deliver } from './sink.js';

const DEFAULT_BLOCK_SPECTRA = 4096;

/** The definition of a job in plain float64 loops, to test against. It holds the whole input in memory. */
export const referenceBackend: Backend = {
  kind: 'reference',
  description: 'scalar reference',
  memoryNeededBytes: (job) => 8 * job.layout.channels * job.layout.ifs * (job.spectra ?? 0),

  async run(job, source, sinks, control = {}) {
    const blockSpectra = job.blockSpectra ?? DEFAULT_BLOCK_SPECTRA;
    const bytes = await readAll(source, blockSpectra);
    const spectra = bytes.length / bytesPerSpectrum(job.layout);
    const writers = await createSinkWriters(sinks);
    for (const [index, pass] of job.passes.entries()) {
      control.signal?.throwIfAborted();
      const rows = pass.schedule.stages.reduce(delayedSums, scrunchedColumns(job, pass, bytes, spectra));
      for (const [row, series] of rows.entries()) {
        let start = 0;
        do {
          const samples = Float32Array.from(series.subarray(start, start + blockSpectra));
          const sum = samples.reduce((total, sample) => total + sample, 0);
          const last = start + blockSpectra >= series.length;
          for (const writer of writers) writer.write({ trial: pass.trials[row], start, samples, sum, last });
          start += blockSpectra;
        } while (start < series.length);
      }
      await deliver(sinks, [writers.map((writer) => writer.drain?.())]);
      await advance(sinks, index, Infinity);
    }
    control.onProgress?.(spectra);
    return { spectra, stepSeconds: {} };
  },

  async close() {},
};

async function readAll(source: SpectrumSource, blockSpectra: number): Promise<Uint8Array> {
  const spectrumBytes = bytesPerSpectrum(source.layout);
  const blocks: Uint8Array[] = [];
  for (let count = blockSpectra; count === blockSpectra; ) {
    const block = new Uint8Array(blockSpectra * spectrumBytes);
    count = await source.read(block);
    blocks.push(block.subarray(0, count * spectrumBytes));
  }
  return Buffer.concat(blocks);
}

/** [column][floor(spectra / downsample)] */
function scrunchedColumns(job: Job, pass: JobPass, bytes: Uint8Array, spectra: number): Float64Array[] {
  const sampleAt = sampleReader(job.layout, bytes);
  const length = Math.floor(spectra / pass.downsample);
  return Array.from({ length: job.layout.channels * job.layout.ifs }, (_, column) => {
    const row = new Float64Array(length);
    for (let t = 0; t < length * pass.downsample; t++) {
      row[Math.floor(t / pass.downsample)] += sampleAt(t, column);
    }
    for (const { ranges, channels, values } of job.remainders?.within(0, spectra) ?? []) {
      const value = (values[channels.indexOf(column)] ?? 0) * (job.remainders?.unit ?? 0);
      for (const { first, end } of ranges) {
        for (let t = first; t < end; t++)
          row[Math.floor((t + (job.paddingSpectra ?? 0)) / pass.downsample)] += value;
      }
    }
    const { trimSamples = 0 } = pass;
    return row.subarray(trimSamples, Math.max(0, length - trimSamples));
  });
}

/** Each row is as long as all of its terms reach. */
function delayedSums(input: Float64Array[], stage: Stage): Float64Array[] {
  return Array.from({ length: rowCount(stage) }, (_, row) => {
    const terms: Float64Array[] = [];
    for (let k = stage.rowStarts[row]; k < stage.rowStarts[row + 1]; k++) {
      terms.push(input[stage.sources[k]].subarray(stage.delays[k]));
    }
    const sums = new Float64Array(
      terms.reduce((shortest, term) => Math.min(shortest, term.length), Infinity),
    );
    for (const term of terms) for (let t = 0; t < sums.length; t++) sums[t] += term[t];
    return sums;
  });
}
