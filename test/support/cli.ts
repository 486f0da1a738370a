import { spawn, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';
import { NODE_FLAGS } from './node-flags.js';

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const BIN = join(ROOT, 'bin/dedisp.js');

/** Runs the built command to its end. */
export function dedisp(args, options = {}) {
  return spawnSync(process.execPath, [...NODE_FLAGS, BIN, ...args], {
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
    ...options,
  });
}

/** Starts the built command; `ended` gives its status, signal and output. */
export function startDedisp(args, options = {}) {
  const child = spawn(process.execPath, [...NODE_FLAGS, BIN, ...args], options);
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) {
    child[name]?.on('data', (text) => {
      output[name] += text;
    });
  }
  const ended = new Promise((resolve) => {
    child.on('close', (status, signal) => resolve({ status, signal, ...output }));
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  return { child, output, ended };
}

/** An empty folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'dedisp-test-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}

export function fixture(name) {
  return join(ROOT, 'fixtures', name);
}

/**
 * A file of the outside data, which are not part of the project. Without them the test is skipped, with the reason.
 * Under CI it fails instead, unless DEDISP_REFERENCE_DATA is `none`.
 */
export function referenceFile(context, name) {
  const folder = process.env.DEDISP_REFERENCE_DATA;
  if (!folder && process.env.CI) {
    throw new Error(
      `this test reads ${name}: set DEDISP_REFERENCE_DATA to the folder that holds it, or to "none" to skip such tests`,
    );
  }
  context.skip(
    !folder || folder === 'none',
    'they read real observations, and DEDISP_REFERENCE_DATA names no folder of those',
  );
  const path = resolve(folder, name);
  if (!existsSync(path)) throw new Error(`${path} is missing; check DEDISP_REFERENCE_DATA`);
  return path;
}
