import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join } from 'node:path';
import { codeOf, DedispError, messageOf } from '../../errors.js';
import type { Log } from '../../log.js';
import type { Job } from '../backend.js';
import type { Adapter } from './adapters.js';
import { SETTING_VALUES, type Settings } from './settings.js';

const FORMAT_VERSION = 1;

interface Entry {
  /** The adapter and its driver. */
  readonly device: string;
  /** Such as `1024 × u2`. */
  readonly input: string;
  /** A digest of the shape of the passes. */
  readonly plan: string;
  readonly settings: Settings;
  /** How many of the machine's CPU cores did the sums as fast. Older entries lack it. */
  readonly cores?: number;
}

export function tuningCacheFile(): string {
  const usual: Partial<Record<NodeJS.Platform, string>> = {
    darwin: join(homedir(), 'Library', 'Caches'),
    win32: process.env.LOCALAPPDATA,
  };
  const folder = process.env.XDG_CACHE_HOME || usual[process.platform] || join(homedir(), '.cache');
  return join(folder, 'dedisp', 'tuning.json');
}

/** The settings that `dedisp tune` has found. */
export class TuningCache {
  /** Newest first. */
  private entries: Entry[] = [];

  constructor(
    readonly file: string,
    log: Log,
  ) {
    try {
      this.entries = parseEntries(readFileSync(file, 'utf8'));
    } catch (error) {
      if (codeOf(error) === 'ENOENT') return;
      log.warn(`ignoring ${file}: ${messageOf(error)}; \`dedisp tune\` replaces it`);
    }
  }

  find(adapter: Adapter, job: Job): Settings | undefined {
    return nearest(this.entries, adapter, job)?.settings;
  }

  coresOf(adapter: Adapter, job: Job): number | undefined {
    const measured = this.entries.filter(({ cores }) => typeof cores === 'number' && cores > 0);
    return nearest(measured, adapter, job)?.cores;
  }

  store(adapter: Adapter, job: Job, settings: Settings, cores?: number): void {
    const key = keyOf(adapter, job);
    const others = this.entries.filter(
      ({ device, input, plan }) => device !== key.device || input !== key.input || plan !== key.plan,
    );
    this.entries = [{ ...key, settings, cores }, ...others];
    const draft = `${this.file}.${process.pid}`;
    try {
      mkdirSync(dirname(this.file), { recursive: true });
      writeFileSync(
        draft,
        `${JSON.stringify({ formatVersion: FORMAT_VERSION, entries: this.entries }, null, 2)}\n`,
      );
      renameSync(draft, this.file);
    } catch (error) {
      throw new DedispError(
        `cannot write ${this.file} (${messageOf(error)}); set XDG_CACHE_HOME to another folder`,
      );
    }
  }
}

/** The entry for this plan, or else the device's newest for the same kind of input, or for any. */
function nearest(entries: readonly Entry[], adapter: Adapter, job: Job): Entry | undefined {
  const { device, input, plan } = keyOf(adapter, job);
  const own = entries.filter((entry) => entry.device === device);
  const alike = own.filter((entry) => entry.input === input);
  return alike.find((entry) => entry.plan === plan) ?? alike[0] ?? own[0];
}

function keyOf({ api, name, driver }: Adapter, { layout, passes }: Job): Omit<Entry, 'settings'> {
  const shape = passes.map(({ downsample, trials, schedule }) => [
    downsample,
    trials.length,
    schedule.stages.length,
  ]);
  return {
    device: [api, name, driver].join(', '),
    input: `${layout.channels * layout.ifs} × ${layout.sampleType}`,
    plan: createHash('sha256').update(JSON.stringify(shape)).digest('hex').slice(0, 16),
  };
}

function parseEntries(text: string): Entry[] {
  const { formatVersion, entries } = (JSON.parse(text) ?? {}) as {
    formatVersion?: unknown;
    entries?: unknown;
  };
  if (typeof formatVersion === 'number' && formatVersion > FORMAT_VERSION) {
    throw new Error('a newer dedisp wrote it');
  }
  if (formatVersion !== FORMAT_VERSION || !Array.isArray(entries) || !entries.every(hasUsableSettings)) {
    throw new Error('it is damaged');
  }
  return entries;
}

function hasUsableSettings(entry: Partial<Entry> | null): entry is Entry {
  return Object.entries(SETTING_VALUES).every(([name, values]) =>
    values.includes(entry?.settings?.[name as keyof Settings] as number),
  );
}
