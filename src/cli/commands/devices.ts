import type { Command } from 'commander';
import { type Adapter, describeAdapter, mayHaveGpu, surveyAdapters } from '../../backends/gpu/adapters.js';
import { availableThreads } from '../../system/limits.js';
import { printable } from '../log.js';

export function define(command: Command): void {
  command
    .description('Lists the CPU and the GPU adapters, with the numbers that --device takes.')
    .option('--json', 'print the list as JSON')
    .addHelpText(
      'after',
      '\nExample:\n  dedisp devices\n  dedisp run obs.fil --dm 0:1000 --device 0 --device 1',
    )
    .action(async (flags: { readonly json?: boolean }) => {
      const survey = await surveyAdapters();
      const { adapters } = survey;
      // Without a GPU, a missing driver is no problem.
      const problems = mayHaveGpu() ? survey.problems : [];
      const threads = availableThreads();
      const auto = mayHaveGpu() && adapters[0]?.isSoftware === false ? 'gpu' : 'cpu';
      if (flags.json) {
        const devices = adapters.map((adapter, device) => ({ device, ...adapter }));
        console.log(JSON.stringify({ auto, cpu: { threads }, devices, problems }, null, 2));
        return;
      }
      const lines = [
        `cpu       WebAssembly SIMD, ${threads} ${threads === 1 ? 'thread' : 'threads'}`,
        ...adapters.map((adapter, device) => `device ${device}  ${lineAbout(adapter)}`),
        ...problems.map((problem) => `note      ${problem}`),
        `--backend auto uses ${auto === 'gpu' ? 'device 0' : 'the CPU: no hardware GPU was found'}`,
      ];
      console.log(lines.map(printable).join('\n'));
    });
}

function lineAbout(adapter: Adapter): string {
  const note = adapter.isReachable ? adapter.driver : 'unusable: Dawn cannot tell it from an earlier one';
  return [describeAdapter(adapter), note].filter(Boolean).join(', ');
}
