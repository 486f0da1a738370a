import { existsSync } from 'node:fs';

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
