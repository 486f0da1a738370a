import { awaitedLater } from '../../abort.js';
import { Buffers, MAP_MODE_READ, wholeWordBytes } from './buffers.js';
import type { Gpu } from './gpu.js';
import type { Bindings, Kernel } from './pipelines.js';
import { StepTimer } from './step-timer.js';

export interface Dispatch extends Bindings {
  /** What its time counts towards. */
  readonly step: string;
  readonly kernel: Kernel;
  /** The fields of the kernel's `Params` after `firstGroup`. */
  readonly params: readonly number[];
  readonly groups: readonly [x: number, y: number];
  readonly additionsPerGroup: number;
}

/** Bytes on their way from the device. It waits for them, and they last until `use` has settled. */
export type ReadBack = (use: (data: ArrayBuffer) => void | Promise<void>) => Promise<void>;

/** Room for any kernel's `Params`. Every device can bind uniforms at multiples of 64 words. */
const PARAMS_WORDS = 128;
const DISPATCHES_PER_SUBMISSION = 128;

/** Queues one job's work on one device, in pieces that stay within its limits. */
export class Recorder {
  readonly buffers: Buffers;
  readonly timer: StepTimer;
  readonly transferredBytes = { uploaded: 0, readBack: 0 };
  private readonly params = new Uint32Array(PARAMS_WORDS * DISPATCHES_PER_SUBMISSION);
  private readonly paramsBuffer: GPUBuffer;
  private readonly bindGroups = new Map<string, GPUBindGroup>();
  private encoder?: GPUCommandEncoder;
  private pass?: { readonly step: string; readonly encoder: GPUComputePassEncoder };
  private dispatches = 0;
  private additions = 0;
  private confirmed = Promise.resolve();

  constructor(readonly gpu: Gpu) {
    this.buffers = new Buffers(gpu);
    this.timer = new StepTimer(gpu.device, this.buffers, (buffer, bytes) => this.read(buffer, bytes));
    this.paramsBuffer = this.buffers.create(this.params.byteLength, 'parameters');
  }

  /** Takes effect after all that is recorded so far. `data` must be whole words, and not in shared memory. */
  upload(buffer: GPUBuffer, data: Uint8Array<ArrayBuffer> | Uint32Array<ArrayBuffer>): void {
    this.submit();
    this.gpu.device.queue.writeBuffer(buffer, 0, data);
    this.transferredBytes.uploaded += data.byteLength;
  }

  tableOf(words: Uint32Array<ArrayBuffer>): GPUBuffer {
    const buffer = this.buffers.create(words.byteLength);
    this.upload(buffer, words);
    return buffer;
  }

  dispatch(dispatch: Dispatch): void {
    const { groupsPerDimension, additionsAtOnce } = this.gpu.limits;
    const [width, height] = dispatch.groups;
    const mostGroups = Math.max(1, Math.floor(additionsAtOnce / dispatch.additionsPerGroup));
    const pieceWidth = Math.min(width, groupsPerDimension, mostGroups);
    const pieceHeight = Math.min(groupsPerDimension, Math.floor(mostGroups / pieceWidth));
    for (let x = 0; x < width; x += pieceWidth) {
      for (let y = 0; y < height; y += pieceHeight) {
        this.dispatchPiece(
          dispatch,
          [x, y],
          Math.min(pieceWidth, width - x),
          Math.min(pieceHeight, height - y),
        );
      }
    }
  }

  /** Submits, and starts to copy back the first `bytes` of a buffer. */
  read(buffer: GPUBuffer, bytes: number, stagingBytes = buffer.size): ReadBack {
    const size = wholeWordBytes(bytes);
    const staging = this.buffers.borrow(stagingBytes, 'staging');
    this.outsidePass().copyBufferToBuffer(buffer, 0, staging, 0, size);
    this.submit();
    this.transferredBytes.readBack += size;
    const mapped = this.confirm(staging.mapAsync(MAP_MODE_READ, 0, size));
    return async (use) => {
      await mapped;
      if (staging.mapState !== 'mapped') throw this.gpu.failure('the device was lost');
      await use(staging.getMappedRange(0, size));
      staging.unmap();
      this.buffers.giveBack(staging);
    };
  }

  /** Submits, and settles when the device has done everything so far without a fault. */
  finished(): Promise<void> {
    this.submit();
    return this.confirm(this.gpu.device.queue.onSubmittedWorkDone());
  }

  destroy(): void {
    this.timer.destroy();
    this.buffers.destroy();
  }

  /** The device reports a fault once, but it spoils all later results of the job. */
  private confirm(work: Promise<unknown>): Promise<void> {
    this.confirmed = awaitedLater(Promise.all([this.confirmed, this.gpu.confirm(work)]).then(() => {}));
    return this.confirmed;
  }

  private dispatchPiece(dispatch: Dispatch, firstGroup: number[], width: number, height: number): void {
    const additions = width * height * dispatch.additionsPerGroup;
    const isFull = this.dispatches === DISPATCHES_PER_SUBMISSION;
    if (isFull || this.additions + additions > this.gpu.limits.additionsAtOnce) this.submit();
    const { pipeline, layout } = this.gpu.pipelines.get(dispatch.kernel, dispatch);
    const pass = this.passFor(dispatch.step);
    this.params.set([...firstGroup, ...dispatch.params], PARAMS_WORDS * this.dispatches);
    pass.setPipeline(pipeline);
    pass.setBindGroup(0, this.bindGroupOf(layout, dispatch), [4 * PARAMS_WORDS * this.dispatches]);
    pass.dispatchWorkgroups(width, height);
    this.dispatches++;
    this.additions += additions;
  }

  /** Layouts with the same kinds of binding are interchangeable. */
  private bindGroupOf(layout: GPUBindGroupLayout, { reads, writes }: Bindings): GPUBindGroup {
    const key = [reads, writes].map((buffers) => buffers.map((buffer) => buffer.label)).join('|');
    let group = this.bindGroups.get(key);
    if (!group) {
      const resources = [
        { buffer: this.paramsBuffer, size: 4 * PARAMS_WORDS },
        ...[...reads, ...writes].map((buffer) => ({ buffer })),
      ];
      const entries = resources.map((resource, binding) => ({ binding, resource }));
      group = this.gpu.device.createBindGroup({ layout, entries });
      this.bindGroups.set(key, group);
    }
    return group;
  }

  private passFor(step: string): GPUComputePassEncoder {
    if (this.pass?.step === step) return this.pass.encoder;
    if (this.timer.isFull) this.timer.collect(this.outsidePass());
    const encoder = this.outsidePass().beginComputePass({ timestampWrites: this.timer.writesFor(step) });
    this.pass = { step, encoder };
    return encoder;
  }

  /** The encoder for commands other than dispatches. */
  outsidePass(): GPUCommandEncoder {
    this.pass?.encoder.end();
    this.pass = undefined;
    this.encoder ??= this.gpu.device.createCommandEncoder();
    return this.encoder;
  }

  private submit(): void {
    if (!this.encoder) return;
    const { queue } = this.gpu.device;
    queue.writeBuffer(this.paramsBuffer, 0, this.params, 0, PARAMS_WORDS * this.dispatches);
    queue.submit([this.outsidePass().finish()]);
    this.transferredBytes.uploaded += 4 * PARAMS_WORDS * this.dispatches;
    this.encoder = undefined;
    this.dispatches = 0;
    this.additions = 0;
  }
}
