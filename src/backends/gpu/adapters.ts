import { fork } from 'node:child_process';
import { compiledModule } from '../../package.js';
import type { AdapterAddress } from './dawn.js';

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
