import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { compiledModule } from '../../src/package.js';
import { cgroupLimits } from '../../src/system/limits.js';
import { scratchFolder } from '../support/cli.js';

function limitsOfTree(files) {
  const root = scratchFolder();
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  }
  return cgroupLimits(root);
}

const VERSION_2 = '35 24 0:30 / /sys/fs/cgroup rw,nosuid shared:9 - cgroup2 cgroup2 rw,nsdelegate';

describe('cgroups', () => {
  test('version 2: the tightest limit among the ancestors counts', () => {
    expect(
      limitsOfTree({
        'proc/self/mountinfo': VERSION_2,
        'proc/self/cgroup': '0::/slurm/job_7/step_0',
        'sys/fs/cgroup/slurm/cpu.max': '800000 100000',
        'sys/fs/cgroup/slurm/job_7/cpu.max': '250000 100000',
        'sys/fs/cgroup/slurm/job_7/memory.max': '2147483648',
        'sys/fs/cgroup/slurm/job_7/step_0/cpu.max': 'max 100000',
        'sys/fs/cgroup/slurm/job_7/step_0/memory.max': 'max',
        'sys/fs/cgroup/slurm/job_8/memory.max': '1000',
      }),
    ).toEqual({ cpus: 2.5, memoryBytes: 2 ** 31 });
  });

  test('version 2: a container sees its own group as the root', () => {
    expect(
      limitsOfTree({
        'proc/self/mountinfo': VERSION_2,
        'proc/self/cgroup': '0::/',
        'sys/fs/cgroup/memory.max': '2000000',
        'sys/fs/cgroup/memory.high': '1000000',
      }),
    ).toEqual({ cpus: Infinity, memoryBytes: 1_000_000 });
  });

  test('version 1: controllers are mounted apart, and a container has its group mounted', () => {
    expect(
      limitsOfTree({
        'proc/self/mountinfo': [
          '30 25 0:26 / /sys/fs/cgroup/cpuset rw - cgroup cgroup rw,cpuset',
          '31 25 0:27 /docker/ab /sys/fs/cgroup/cpu,cpuacct rw - cgroup cgroup rw,cpu,cpuacct',
          '32 25 0:28 / /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory',
        ].join('\n'),
        'proc/self/cgroup': '5:cpuset:/other\n4:cpu,cpuacct:/docker/ab\n3:memory:/job\n0::/',
        'sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us': '150000',
        'sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us': '50000',
        'sys/fs/cgroup/memory/memory.limit_in_bytes': '9223372036854771712',
        'sys/fs/cgroup/memory/job/memory.limit_in_bytes': '536870912',
      }),
    ).toEqual({ cpus: 3, memoryBytes: 2 ** 29 });
  });

  test('a system without them has no limits', () => {
    expect(limitsOfTree({})).toEqual({ cpus: Infinity, memoryBytes: Infinity });
  });
});

describe.runIf(process.platform === 'linux')('a real process', () => {
  function ask(prefix, name) {
    const code = `import('${compiledModule('system/limits.js')}').then((m) => console.log(String(m.${name}())))`;
    const shell = ['-c', `${prefix} "$@"`, 'sh', process.execPath, '-e', code];
    return Number(spawnSync('sh', shell, { encoding: 'utf8' }).stdout);
  }

  test('has as many threads as its affinity has CPUs', () => {
    const [, cpu] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
    expect(ask(`taskset -c ${cpu}`, 'availableThreads')).toBe(1);
  });

  test('knows its limit on open files', () => {
    expect(ask('ulimit -n 128;', 'openFileLimit')).toBe(128);
  });

  test('keeps within a Slurm allocation', () => {
    expect(ask('SLURM_MEM_PER_NODE=300', 'availableMemoryBytes')).toBe(300 * 2 ** 20);
    const perCpu = 'SLURM_MEM_PER_NODE= SLURM_MEM_PER_CPU=100 SLURM_CPUS_ON_NODE=2';
    expect(ask(perCpu, 'availableMemoryBytes')).toBe(200 * 2 ** 20);
  });
});
