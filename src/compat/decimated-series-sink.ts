import type { TrialSink } from '../backends/consumer.js';
import { createSink as createSeriesSink, type SeriesSinkConfig } from '../output/series-sink.js';
import { type Decimation, decimating } from './decimate.js';

export interface DecimatedSeriesConfig {
  readonly decimation: Decimation;
  readonly series: SeriesSinkConfig;
}

export function createSink({ decimation, series }: DecimatedSeriesConfig): TrialSink<never> {
  return decimating(decimation, createSeriesSink(series));
}
