import { statSync } from 'node:fs';

export function isStream(file: string): boolean {
  try {
    return file === '-' || file === '/dev/stdin' || statSync(file).isFIFO();
  } catch {
    // Opening it will say what is wrong.
    return false;
  }
}
