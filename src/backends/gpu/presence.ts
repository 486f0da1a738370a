import { existsSync, readdirSync } from 'node:fs';

/** NVIDIA's own driver, Windows' GPUs seen from WSL, and Arm's. All others make a render node. */
const DEVICE_NODES = ['/dev/nvidia0', '/dev/nvidiactl', '/dev/dxg', '/dev/mali0'];
const RENDER_NODES = '/dev/dri';

/** False only where there is surely no GPU. It loads no driver, and takes microseconds. */
export function mayHaveGpu(): boolean {
  if (process.platform !== 'linux') return true;
  if (DEVICE_NODES.some((node) => existsSync(node))) return true;
  return existsSync(RENDER_NODES) && readdirSync(RENDER_NODES).some((node) => node.startsWith('renderD'));
}
