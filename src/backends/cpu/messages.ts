import type { Consumer } from '../consumer.js';

export interface StartRequest<Layout> {
  readonly kind: 'start';
  readonly kernels: WebAssembly.Module;
  readonly memory: WebAssembly.Memory;
  readonly layout: Layout;
  readonly consumers: readonly Pick<Consumer, 'module' | 'config'>[];
}

export interface Report {
  /** [consumer] what its sink drained. */
  readonly messages: readonly unknown[];
  /** Since the job started. */
  readonly seconds: Readonly<Record<string, number>>;
}

/** A thread answers each request once. */
export type Reply = Report | { readonly failure: { readonly message: string; readonly stack?: string } };

export interface WorkerData {
  readonly thread: number;
  /** [0] the next task of the step that nobody has taken. */
  readonly nextTask: Int32Array;
}

/** As the next task, this makes every thread stop after the one it is at. */
export const NO_MORE_TASKS = 2 ** 30;
