import { existsSync } from 'node:fs';
import { DedispError } from '../errors.js';

const SUBBAND_FILE = /^(.*\.sub)(\d+)$/s;

/** `stem` ends in `.sub`. */
export function subbandName(stem: string, band: number, bands: number): string {
  return stem + String(band).padStart(String(bands - 1).length, '0');
}

/** The `.inf` does not say how many there are, so those left of a larger set would later pass for part of a new one. */
export function refuseLeftSubbands(stem: string, bands: number): void {
  const next = subbandName(stem, bands, bands);
  if (!existsSync(next)) return;
  throw new DedispError(
    `${next} is left from a call with more sub-bands, and would be read with these ${bands}; delete ${stem}[0-9]* first`,
  );
}

export function isSubbandFile(path: string): boolean {
  return SUBBAND_FILE.test(path);
}

/**
 * The files from the lowest sub-band up, and their `.inf`. That does not say how many there are, and a wrong
 * count would give every one the wrong frequency, so the set must be whole.
 */
export function subbandSet(files: readonly string[]): { paths: string[]; infPath: string } {
  const parts = files.map((path) => {
    const [, stem, digits] = SUBBAND_FILE.exec(path) ?? [];
    return { path, stem, digits };
  });
  const { stem, digits } = parts[0];
  const stranger = parts.find((part) => part.stem !== stem);
  if (stranger) {
    throw new DedispError(
      `${stranger.path}: this is not a sub-band of ${stem}; give one set, as ${stem}[0-9]*`,
    );
  }
  parts.sort((a, b) => Number(a.digits) - Number(b.digits));
  const nameOf = (band: number): string => stem + String(band).padStart(digits.length, '0');
  const wrong = parts.findIndex((part, band) => Number(part.digits) !== band);
  if (wrong >= 0 || existsSync(nameOf(parts.length))) {
    const band = wrong >= 0 ? wrong : parts.length;
    const problem =
      Number(parts[band]?.digits) < band
        ? `${parts[band].path} repeats a sub-band`
        : `${nameOf(band)} is not given`;
    throw new DedispError(`${problem}; give every sub-band once, as ${stem}[0-9]*`);
  }
  return { paths: parts.map(({ path }) => path), infPath: `${stem}.inf` };
}
