import type { Consumer } from '../backends/consumer.js';
import { compiledModule } from '../package.js';
import type { DetectorSettings, PackedPeaks } from './peaks.js';

/** Where the detector is, for the CPU and for a GPU. The CPU's needs a `DetectorConfig`. */
export function detectorConsumer<Config extends DetectorSettings>(
  config: Config,
): Consumer<Config, PackedPeaks> {
  return {
    module: compiledModule('search/detector-sink.js'),
    deviceModule: compiledModule('search/device/sink.js'),
    config,
  };
}
