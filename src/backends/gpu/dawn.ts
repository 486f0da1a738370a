import { messageOf } from '../../errors.js';

/** An adapter as Dawn finds it again. */
export interface AdapterAddress {
  /** Dawn's name for the graphics interface, such as `vulkan`. */
  readonly api: string;
  readonly name: string;
}

/** Dawn may crash if an instance is collected while anything made from it lives, so none ever is. */
const instances = new Map<string, GPU>();

/** Dawn takes the first adapter whose name contains the given one, the fastest kind first. */
export async function requestAdapter({ api, name }: AdapterAddress): Promise<GPUAdapter | null> {
  const { create } = await import('webgpu');
  // Without this, EGL looks for a display.
  if (api === 'opengles') process.env.EGL_PLATFORM ??= 'surfaceless';
  const flags = [`backend=${api}`, `adapter=${name}`, 'disable-dawn-features=timestamp_quantization'];
  const instance = instances.get(flags.join()) ?? create(flags);
  instances.set(flags.join(), instance);
  const featureLevel = api === 'opengles' ? 'compatibility' : 'core';
  return instance.requestAdapter({ featureLevel, powerPreference: 'high-performance' });
}

/** Dawn lists its adapters only in its refusal of a name that none has. */
export async function adapterNames(api: string): Promise<string[]> {
  try {
    await requestAdapter({ api, name: '(no such adapter)' });
    return [];
  } catch (error) {
    if (!messageOf(error).includes('Available adapters')) throw error;
    return Array.from(messageOf(error).matchAll(/name: '(.*)'$/gm), ([, name]) => name);
  }
}

export const CANNOT_LOAD = 'cannot load Dawn';

/** The cause and the cure, given what the loader said. The limits are those of the binaries in the `webgpu` package. */
export function loadFailure(message: string): string {
  const version = /\bGLIBC(XX)?_[\d.]*\d/.exec(message);
  if (version) {
    const cure = version[1]
      ? 'put the libstdc++ of GCC 12 or later on LD_LIBRARY_PATH, or run dedisp'
      : 'run dedisp';
    return (
      `${CANNOT_LOAD}: its binary needs ${version[0]}, which this system's ${version[1] ? 'libstdc++' : 'C library'} ` +
      `lacks, and no driver changes that; ${cure} in a container of Debian 12, Ubuntu 22.04 or later`
    );
  }
  const line = message.split('\n')[0];
  if (/built for macOS|Symbol not found/.test(message))
    return `${CANNOT_LOAD}: its binary needs macOS 26 (${line})`;
  return `${CANNOT_LOAD}: ${line}`;
}
