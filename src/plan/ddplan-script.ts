import type { Plan } from './plan.js';

const LEAST_SUBBANDS = 32;
const CHANNELS_PER_SUBBAND = [20, 16, 15, 12, 10, 9, 8, 7, 6, 5, 4, 3];

/** DDplan.py's choice for its script: the widest sub-bands of which there are enough, or else single channels. */
export function defaultSubbands(channels: number): number {
  const width = CHANNELS_PER_SUBBAND.find(
    (width) => channels % width === 0 && channels / width >= LEAST_SUBBANDS,
  );
  return channels / (width ?? 1);
}

export interface PlanScriptOptions {
  readonly files: readonly string[];
  readonly baseName: string;
  readonly subbands: number;
}

/**
 * A script of `dedisp prepsubband` calls. It is Python because DDplan.py's is, and pipelines run it as such.
 * No shell sees the names, and a JSON string is also a Python string.
 */
export function planScript(plan: Plan, options: PlanScriptOptions): string {
  const files = options.files.map((file) => (file.startsWith('-') ? `./${file}` : file));
  const calls = plan.passes.flatMap(({ dms, dmStep, count, downsample, dmsPerCall = count }) =>
    dms
      .filter((_, trial) => trial % dmsPerCall === 0)
      .map((lowDm) => `    (${lowDm}, ${dmStep}, ${dmsPerCall}, ${downsample}),`),
  );
  return `#!/usr/bin/env python3
# Written by \`dedisp ddplan -w\`. Arguments, such as -nobary or -mask FILE, are passed on to every call.
# \`dedisp run FILE --plan PLAN\` does the same trials in one reading of the input.
import subprocess
import sys

rawfiles = ${JSON.stringify(files)}
basename = ${JSON.stringify(options.baseName)}
nsub = ${options.subbands}

# lodm, dmstep, numdms, downsamp
calls = [
${calls.join('\n')}
]

for lodm, dmstep, numdms, downsamp in calls:
    flags = ["-nsub", nsub, "-lodm", lodm, "-dmstep", dmstep, "-numdms", numdms, "-downsamp", downsamp]
    command = ["dedisp", "prepsubband"] + [str(flag) for flag in flags] + sys.argv[1:] + ["-o", basename] + rawfiles
    print(" ".join(command), flush=True)
    if subprocess.call(command) != 0:
        sys.exit("stopped at the call for DM %s" % lodm)
`;
}
