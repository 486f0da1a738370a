// WebGPU's flags, which a browser would have as globals.

const MAP_READ = 0x1;
const COPY_SRC = 0x4;
const COPY_DST = 0x8;
const UNIFORM = 0x40;
const STORAGE = 0x80;
const QUERY_RESOLVE = 0x200;

export const BUFFER_USAGES = {
  storage: STORAGE | COPY_SRC | COPY_DST,
  parameters: UNIFORM | COPY_DST,
  staging: MAP_READ | COPY_DST,
  timestamps: QUERY_RESOLVE | COPY_SRC,
} as const;

export const MAP_MODE_READ = 0x1;
export const COMPUTE_STAGE = 0x4;
