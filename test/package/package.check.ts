import { execFileSync, spawnSync } from 'node:child_process';
import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { dedisp, fixture } from '../support/cli.js';
import { contents } from '../support/folders.js';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const COMPILER =
  /(^|-)(cc|gcc|g\+\+|c\+\+|cpp|clang|clang\+\+|as|ld|make|cmake|ninja|python|rustc|cargo)(-?[\d.]+)?$/;
const MAIN_JOB = ['run', fixture('burst.fil'), '--dm', '0:1000'];

const root = mkdtempSync(join(tmpdir(), 'dedisp-package-'));
afterAll(() => rmSync(root, { recursive: true, force: true }));

/** This machine's programs, less the compilers and the checkout's own tools. */
function environmentWithoutCompilers() {
  const programs = join(root, 'programs');
  mkdirSync(programs);
  const folders = process.env.PATH.split(delimiter).filter(
    (path) => existsSync(path) && !path.includes('node_modules/.bin'),
  );
  const paths = folders
    .toReversed()
    .flatMap((folder) => readdirSync(folder).map((name) => [name, join(folder, name)]));
  for (const [name, path] of new Map(paths))
    if (!COMPILER.test(name)) symlinkSync(path, join(programs, name));
  const { npm_config_local_prefix, NODE_PATH, NODE_ENV, ...inherited } = process.env;
  return { ...inherited, PATH: programs };
}

const env = environmentWithoutCompilers();
const call = (cwd, program, ...args) =>
  execFileSync(program, args, { cwd, env, encoding: 'utf8', stdio: 'pipe' });

function tarball() {
  call(CHECKOUT, 'npm', 'pack', '--pack-destination', root);
  return join(
    root,
    readdirSync(root).find((name) => name.endsWith('.tgz')),
  );
}

function gitUrl() {
  return `git+${pathToFileURL(join(root, 'dedisp.git'))}#${call(CHECKOUT, 'git', 'rev-parse', 'HEAD').trim()}`;
}

let expected = {};
beforeAll(() => {
  call(root, 'git', 'clone', '--bare', CHECKOUT, 'dedisp.git');
  expect(spawnSync('cc', { env }).error?.code).toBe('ENOENT');
  dedisp([...MAIN_JOB, '--backend', 'cpu', '-o', join(root, 'expected')]);
  expected = contents(join(root, 'expected'), /\.dat$/);
  expect(Object.keys(expected).length).toBeGreaterThan(100);
});

describe.each([
  ['a tarball', tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_, source) => {
  const project = mkdtempSync(join(root, 'project-'));
  const installed = (...args) => call(project, 'node_modules/.bin/dedisp', ...args);

  beforeAll(() => {
    writeFileSync(join(project, 'package.json'), '{ "private": true, "type": "module" }');
    call(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', source());
  });

  test.each(['cpu', 'gpu'])("it writes the checkout's time series with --backend %s", (backend) => {
    const result = JSON.parse(installed(...MAIN_JOB, '--backend', backend, '-o', backend, '--json'));
    expect(result.backend.startsWith('CPU')).toBe(backend === 'cpu');
    const written = contents(join(project, backend), /\.dat$/);
    expect(Object.keys(expected).filter((name) => written[name] !== expected[name])).toEqual([]);
  });

  test('it finds the burst and writes the report', () => {
    const { candidates } = JSON.parse(
      installed('search', fixture('burst.fil'), '--dm', '0:1000', '--json', '--log-format=json'),
    );
    expect(candidates).toMatchObject([{ dm: expect.closeTo(350, -1), timeSeconds: expect.closeTo(1.5, 2) }]);
    expect(readFileSync(join(project, 'burst.html'), 'utf8')).toMatch(/<style>.+<script.+uPlot/s);
  });

  test('it has what every command loads, and barycentres', () => {
    const commands = Array.from(
      installed('--help').matchAll(/^ {2}(?!help|dedisp )([a-z]+) /gm),
      (match) => match[1],
    );
    expect(commands).toContain('batch');
    for (const command of commands) expect(installed('help', command)).toContain(command);
    installed(
      'run',
      fixture('burst.fil'),
      '--dm',
      '350',
      '--bary',
      '--telescope=parkes',
      '--ra=05:34:32',
      '--dec=22:00:52',
      '-o',
      'bary',
    );
    expect(readFileSync(join(project, 'bary/burst_DM350.00.inf'), 'utf8')).toMatch(/Barycentered\?.*= +1/);
  });

  test('it is a typed library', () => {
    copyFileSync(new URL('consumer.ts', import.meta.url), join(project, 'consumer.ts'));
    const tsc = join(CHECKOUT, 'node_modules/.bin/tsc');
    const types = ['--typeRoots', join(CHECKOUT, 'node_modules/@types'), '--types', 'node'];
    const compiled = spawnSync(tsc, ['--strict', '--module', 'nodenext', ...types, 'consumer.ts'], {
      cwd: project,
      encoding: 'utf8',
    });
    expect(compiled).toMatchObject({ stdout: '', status: 0 });
    const printed = call(project, 'node', 'consumer.js', fixture('burst.fil'));
    // The DM is measured, so it lies between the trials.
    expect(Math.abs(/^DM ([\d.]+) at 1\.5 s\n$/.exec(printed)?.[1] - 350)).toBeLessThan(2);
  });
});

test('it installs globally from a git URL, given the option that npm needs for that', () => {
  const install = ['install', '--global', '--prefix', join(root, 'global'), '--prefer-offline', gitUrl()];
  expect(() => call(root, 'npm', ...install)).toThrow('add --install-links');
  call(root, 'npm', ...install, '--install-links');
  expect(call(root, 'global/bin/dedisp', 'search', fixture('burst.fil'), '--dm', '350')).toContain(
    '1 candidate',
  );
});
