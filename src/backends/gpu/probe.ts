// A process of its own that lists one interface's adapters, so that drivers can print, crash or hang without harm.
import { messageOf } from '../../errors.js';
import type { Adapter, Survey } from './adapters.js';
import { adapterNames, loadFailure, requestAdapter } from './dawn.js';

/** Not all of them call themselves fallback adapters. */
const SOFTWARE_NAME = /swiftshader|llvmpipe|lavapipe|softpipe|basic render|software/i;

async function adaptersOf(api: string): Promise<Adapter[]> {
  const names = await adapterNames(api);
  const adapters: Adapter[] = [];
  for (const [index, name] of names.entries()) {
    const isReachable = names.findIndex((earlier) => earlier.includes(name)) === index;
    const info = isReachable ? (await requestAdapter({ api, name }))?.info : undefined;
    const isSoftware = SOFTWARE_NAME.test(name) || (info?.isFallbackAdapter ?? false);
    adapters.push({ api, name, driver: info?.description ?? '', isSoftware, isReachable });
  }
  return adapters;
}

const survey: Survey = await adaptersOf(process.argv[2]).then(
  (adapters) => ({ adapters, problems: [] }),
  (error) => ({ adapters: [], problems: [loadFailure(messageOf(error))] }),
);
process.send?.(survey, () => process.disconnect());
