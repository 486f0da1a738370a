import type { InputFormat } from '../recording.js';
import { openFiles } from './files.js';
import { openStream } from './stream.js';

const SIGNATURE = 'SIMPLE  =';

/** It takes any FITS file, so that one of another kind is refused for what it is. */
export const psrfits: InputFormat = {
  name: 'PSRFITS',
  recognises: async (peek) =>
    Buffer.from(await peek(SIGNATURE.length)).toString('latin1', 0, SIGNATURE.length) === SIGNATURE,
  openFiles,
  openStream,
};
