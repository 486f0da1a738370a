import { expect, test } from 'vitest';
import * as kernel from '../../kernels/cpu/detect/layout.js';
import { KERNEL_BYTES, LEVEL_BYTES } from '../../src/search/detect/cpu.js';

test("the host leaves the detector's kernel the room that its layout takes", () => {
  expect([LEVEL_BYTES, KERNEL_BYTES]).toEqual([kernel.LEVEL_BYTES, kernel.WORKSPACE_BYTES]);
});
