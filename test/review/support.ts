import { readFileSync } from 'node:fs';
import { plotCandidates } from '../../src/review/plot.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';

/** The paths of the pictures, and the data of their page. */
export async function plotted(groups, options = {}) {
  const { log, warnings } = recordingLog();
  const defaults = {
    dmConstant: 1 / 0.000241,
    folder: scratchFolder(),
    rfi: 'auto',
    raw: false,
    force: false,
    threads: 1,
    log,
  };
  const paths = await plotCandidates(groups, { ...defaults, ...options });
  const data = JSON.parse(/id="data">(.*?)<\/script>/.exec(readFileSync(paths.at(-1), 'utf8'))[1]);
  return { paths, data, warnings };
}
