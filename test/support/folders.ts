import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Every entry, hidden ones too, sorted. Empty if the folder does not exist. */
export function listing(folder) {
  return existsSync(folder) ? readdirSync(folder).sort() : [];
}

/** The files that a user sees, by name, with a character for each byte. */
export function contents(folder, wanted = /^[^.]/) {
  const names = listing(folder).filter((name) => wanted.test(name));
  return Object.fromEntries(names.map((name) => [name, readFileSync(join(folder, name), 'latin1')]));
}
