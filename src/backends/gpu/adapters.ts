import { fork } from 'node:child_process';
import { existsSync } from 'node:fs';
import { DedispError } from '../../errors.js';
import type { Log } from '../../log.js';
import { compiledModule } from '../../package.js';
import { type AdapterAddress, CANNOT_LOAD } from './dawn.js';
import { objectionTo } from './ownership.js';

/** A failure of the device or its driver, which the CPU would not have had. */
export class GpuError extends DedispError {
  override name = 'GpuError';
}

export interface Adapter extends AdapterAddress {
  readonly driver: string;
  readonly isSoftware: boolean;
  /** False if Dawn, asked for this name, gives an earlier adapter. */
  readonly isReachable: boolean;
}

export interface Survey {
  /** Hardware first. An adapter's place here is its number for `--device`. */
  readonly adapters: readonly Adapter[];
  /** Why there may be fewer than the machine has, in a line each. */
  readonly problems: readonly string[];
}

const APIS: Partial<Record<NodeJS.Platform, readonly string[]>> = {
  linux: ['vulkan', 'opengles'],
  darwin: ['metal'],
  win32: ['d3d12'],
};
const PROBE_TIMEOUT_MS = 60_000;

/** NVIDIA's own driver, Windows' GPUs seen from WSL, and Arm's. All others make a render node. */
const DEVICE_NODES = ['/dev/nvidia0', '/dev/nvidiactl', '/dev/dxg', '/dev/mali0'];
/** They are numbered from 128, and a container may be given any one. */
const RENDER_NODES = Array.from({ length: 64 }, (_, card) => `/dev/dri/renderD${128 + card}`);

/** False only where there is surely no GPU. It loads no driver, and takes microseconds. */
export function mayHaveGpu(): boolean {
  if (process.platform !== 'linux') return true;
  if (DEVICE_NODES.some((node) => existsSync(node))) return true;
  return existsSync('/dev/dri') && RENDER_NODES.some((node) => existsSync(node));
}

/** Stops at the first interface that offers hardware, since a later one would offer the same again. */
export async function surveyAdapters(): Promise<Survey> {
  const controller = new AbortController();
  const surveys: Survey[] = [];
  for (const probing of (APIS[process.platform] ?? []).map((api) => probe(api, controller.signal))) {
    const survey = await probing;
    surveys.push(survey);
    if (survey.adapters.some((adapter) => !adapter.isSoftware)) break;
  }
  controller.abort();
  return {
    adapters: surveys
      .flatMap((survey) => survey.adapters)
      .sort((a, b) => Number(a.isSoftware) - Number(b.isSoftware)),
    problems: [...new Set(surveys.flatMap((survey) => survey.problems))],
  };
}

function probe(api: string, signal: AbortSignal): Promise<Survey> {
  const child = fork(new URL(compiledModule('backends/gpu/probe.js')), [api], {
    execArgv: [],
    stdio: ['ignore', 'ignore', 'pipe', 'ipc'],
    signal,
    timeout: PROBE_TIMEOUT_MS,
    killSignal: 'SIGKILL',
  });
  let survey: Survey | undefined;
  let printed = '';
  child.on('message', (message) => {
    survey = message as Survey;
  });
  child.stderr?.on('data', (text) => {
    printed += text;
  });
  return new Promise((resolve) => {
    const fail = (reason: string): void => resolve({ adapters: [], problems: [`${api}: ${reason}`] });
    child.on('error', (error) => fail(error.message));
    child.on('close', (status, cause) => {
      const warning = printed
        .trim()
        .split('\n')[0]
        .replace(/^Warning: /, '');
      if (!survey) fail(`the driver crashed or hung (${cause ?? `status ${status}`})`);
      else if (survey.adapters.length + survey.problems.length === 0 && warning) fail(warning);
      else resolve(survey);
    });
  });
}

export function describeAdapter({ name, api, isSoftware }: Adapter): string {
  return `${name} (${api}${isSoftware ? ', software' : ''})`;
}

/** The adapters with these numbers, or else the first. It says what a user would not expect of them. */
export function chooseAdapters(
  { adapters, problems }: Survey,
  numbers: readonly number[] | undefined,
  log: Log,
): Adapter[] {
  if (adapters.length === 0) {
    const unloadable = problems.find((problem) => problem.startsWith(CANNOT_LOAD));
    if (unloadable) throw new GpuError(`${unloadable}; or use --backend cpu`);
    const reasons = problems.length > 0 ? ` (${problems.join('; ')})` : '';
    const needs =
      process.platform === 'linux' ? "the GPU's Vulkan driver and libvulkan.so.1" : "the GPU's driver";
    throw new GpuError(`no GPU adapter was found${reasons}; install ${needs}, or use --backend cpu`);
  }
  const chosen = (numbers?.length ? numbers : [0]).map((number) => {
    const adapter = adapters[number];
    if (!adapter) {
      throw new GpuError(
        `--device ${number}: the last device is ${adapters.length - 1}; see \`dedisp devices\``,
      );
    }
    if (!adapter.isReachable) {
      throw new GpuError(
        `--device ${number}: Dawn cannot tell ${adapter.name} from an earlier adapter; ` +
          'run one process for each GPU, with only that GPU visible to it',
      );
    }
    return adapter;
  });
  const objection = chosen.some((adapter) => !adapter.isSoftware) ? objectionTo(adapters) : undefined;
  if (objection?.isBinding)
    throw new GpuError(`${objection.reason}; ${objection.advice}, or use --backend cpu`);
  if (objection && !numbers?.length)
    log.warn(`${objection.reason}; using device 0, unless you ${objection.advice}`);
  for (const adapter of new Set(chosen)) {
    if (adapter.isSoftware)
      log.warn(`${describeAdapter(adapter)} is no GPU, and far slower than --backend cpu`);
  }
  return chosen;
}
