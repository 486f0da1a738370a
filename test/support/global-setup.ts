// Vitest's global set-up. It unpacks SwiftShader, a Vulkan driver that needs no GPU, for the tests and all that they start.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';

const ARCHIVE = new URL('../../node_modules/@sparticuz/chromium/bin/swiftshader.tar.br', import.meta.url);
// Its libEGL would hide Mesa's.
const WANTED = ['libvulkan.so.1', 'libvk_swiftshader.so', 'vk_swiftshader_icd.json'];

export default function setUp() {
  const folder = mkdtempSync(join(tmpdir(), 'dedisp-swiftshader-'));
  // The tests neither read nor replace the user's tuning.
  process.env.XDG_CACHE_HOME = folder;
  // Only the tests of the GPU use one, whatever the machine has.
  process.env.DEDISP_BACKEND = 'cpu';
  if (process.platform === 'linux' && process.arch === 'x64' && !process.env.DEDISP_TEST_ADAPTER) {
    // This leaves OpenGL without drivers.
    process.env.__EGL_VENDOR_LIBRARY_DIRS = join(folder, 'none');
    execFileSync('tar', ['-x', '-C', folder, ...WANTED], {
      input: brotliDecompressSync(readFileSync(ARCHIVE)),
    });
    process.env.VK_ICD_FILENAMES = join(folder, 'vk_swiftshader_icd.json');
    process.env.LD_LIBRARY_PATH = [folder, process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  }
  return () => rmSync(folder, { recursive: true, force: true });
}
