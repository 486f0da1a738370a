import { randomBytes } from 'node:crypto';
import {
  closeSync,
  existsSync,
  fstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { codeOf } from '../../errors.js';
import { ownIdentity, type ProcessIdentity } from '../../system/process-identity.js';

const NAME = /^\.dedisp-partial-([0-9a-f]+)-(\d+)-(\d+)-[0-9a-f]+$/;

/**
 * A run's hidden folder inside the output folder. Its name says which process owns it, and it holds:
 *
 *     names.json   the outputs that the run claims
 *     new/         those outputs, while they are written
 *     commit.json  the order in which they take their names; there only while they do
 *     old/         the files that they replace, until the last one has its name
 */
export class WorkFolder {
  readonly path: string;

  private constructor(
    private readonly folder: string,
    readonly name: string,
    readonly owner: ProcessIdentity,
  ) {
    this.path = join(folder, name);
  }

  /** One with a fresh name, owned by this process. It does not exist yet. */
  static own(folder: string): WorkFolder {
    const owner = ownIdentity();
    const id = [owner.machine, owner.pid, owner.startTicks, randomBytes(4).toString('hex')].join('-');
    return new WorkFolder(folder, `.dedisp-partial-${id}`, owner);
  }

  static allIn(folder: string): WorkFolder[] {
    return readdirSync(folder).flatMap((name) => {
      const [, machine, pid, ticks] = NAME.exec(name) ?? [];
      return machine
        ? new WorkFolder(folder, name, { machine, pid: Number(pid), startTicks: Number(ticks) })
        : [];
    });
  }

  stagedPath(name: string): string {
    return join(this.path, 'new', name);
  }

  announce(names: readonly string[]): void {
    makeFolder(join(this.path, 'new'));
    this.writeList('names.json', names);
  }

  /** Undefined if the folder has gone; empty if it claims nothing yet, or nothing any more. */
  claimedNames(): string[] | undefined {
    return this.readList('names.json') ?? (existsSync(this.path) ? [] : undefined);
  }

  /** The heartbeat, by which runs on other machines see that the owner is alive. */
  touch(): void {
    utimesSync(this.path, new Date(), new Date());
  }

  /** The last heartbeat, or 0 if the folder has gone. Opening makes NFS ask the server rather than its cache. */
  touchedMs(): number {
    const times = [this.path, join(this.path, 'new')].map((path) => {
      const descriptor = unlessMissing(() => openSync(path, 'r'));
      if (descriptor === undefined) return 0;
      const { mtimeMs } = fstatSync(descriptor);
      closeSync(descriptor);
      return mtimeMs;
    });
    return Math.max(...times);
  }

  /** Moves `replaced` aside, then gives the staged `names` their places, each in order. `remove` undoes a part of it. */
  commit(names: readonly string[], replaced: readonly string[]): void {
    mkdirSync(join(this.path, 'old'));
    this.writeList('commit.json', names);
    for (const name of replaced) unlessMissing(() => renameSync(join(this.folder, name), this.oldPath(name)));
    for (const name of names) renameSync(this.stagedPath(name), join(this.folder, name));
    rmSync(join(this.path, 'commit.json'));
  }

  /** Takes a dead run's folder over, which only one process can do, and removes it. */
  clearAbandoned(): void {
    const adopted = WorkFolder.own(this.folder);
    unlessMissing(() => renameSync(this.path, adopted.path));
    adopted.remove();
  }

  /** Can be killed at any point and repeated. */
  remove(): void {
    this.undoPartialCommit();
    for (const list of ['commit.json', 'names.json']) rmSync(join(this.path, list), { force: true });
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 });
  }

  private undoPartialCommit(): void {
    const names = this.readList('commit.json');
    if (!names) return;
    const staged = new Set(readdirSync(join(this.path, 'new')));
    if (!staged.has(names[names.length - 1])) return;
    for (const name of names.filter((name) => !staged.has(name))) {
      unlessMissing(() => renameSync(join(this.folder, name), this.stagedPath(name)));
    }
    // A record (.json) marks a run as complete, so it is restored after the files that it lists.
    const isRecord = (name: string): number => Number(name.endsWith('.json'));
    const replaced = readdirSync(join(this.path, 'old')).sort((a, b) => isRecord(a) - isRecord(b));
    for (const name of replaced) {
      // Marks the name as not committed, even if someone deleted the new file.
      writeFileSync(this.stagedPath(name), '', { flag: 'a' });
      renameSync(this.oldPath(name), join(this.folder, name));
    }
  }

  private oldPath(name: string): string {
    return join(this.path, 'old', name);
  }

  private writeList(list: string, names: readonly string[]): void {
    const draft = join(this.path, 'draft.json');
    writeFileSync(draft, JSON.stringify(names));
    renameSync(draft, join(this.path, list));
  }

  private readList(list: string): string[] | undefined {
    return unlessMissing(() => JSON.parse(readFileSync(join(this.path, list), 'utf8')) as string[]);
  }
}

function ignoring<T>(codes: readonly string[], action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (codes.includes(codeOf(error) ?? '')) return undefined;
    throw error;
  }
}

const unlessMissing = <T>(action: () => T) => ignoring(['ENOENT', 'ESTALE'], action);

/**
 * Makes a folder and its parents, one by one, since Node.js's recursive `mkdir` reports a read-only or full disk as a
 * missing file. Returns a function that removes those that it made, if they are empty.
 */
export function makeFolder(path: string): () => void {
  const missing: string[] = [];
  for (let folder = resolve(path); !existsSync(folder); folder = dirname(folder)) missing.push(folder);
  const undo = (): void => {
    for (const folder of missing.filter(existsSync))
      ignoring(['ENOTEMPTY', 'EEXIST', 'ENOENT'], () => rmdirSync(folder));
  };
  try {
    // Shards make their common folder at the same time.
    for (const folder of missing.toReversed()) ignoring(['EEXIST'], () => mkdirSync(folder));
  } catch (error) {
    undo();
    throw error;
  }
  return undo;
}
