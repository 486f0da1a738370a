import type { SampleLayout } from '../../spectra.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { Meter } from '../meter.js';
import { type Scratch, threadWorkspace } from '../workspace.js';
import type { MeasuredBlock } from './levels.js';
import { channelStates } from './outliers.js';

// The tasks of `--rfi auto`: measuring a block, and the kernel calls that level one.

export interface AutoConfig {
  readonly layout: SampleLayout;
  readonly ignoredChannels: readonly number[];
  readonly scratch: Scratch;
}

export type AutoTask =
  | { readonly from: number; readonly bytes: number }
  | { readonly kernel: 'scaleIntegers' | 'scaleFloats' | 'replaceBits'; readonly args: readonly number[] };

export type AutoResult = Omit<MeasuredBlock, 'isConstant'>;

export function createTaskHandler(
  { layout, ignoredChannels, scratch }: AutoConfig,
  context: ThreadContext,
): TaskHandler<AutoTask, AutoResult> {
  const workspace = threadWorkspace(scratch, context);
  const meter = new Meter(workspace, layout);
  return (task) => {
    if ('kernel' in task) return Reflect.apply(workspace.kernels[task.kernel], undefined, task.args);
    const moments = meter.measure(workspace.view(Uint8Array, task.from, task.bytes));
    return { ...moments, states: channelStates(moments, ignoredChannels) };
  };
}
