const CONVERT = "convert it to a filterbank file first, as with DSPSR's digifil";
const unpackWith = (program: string): string => `unpack it, or pipe it in: ${program} FILE | dedisp run - …`;

/** Enough to tell any of these. */
export const SIGNATURE_BYTES = 16;

const SIGNATURES: readonly (readonly [start: string, format: string, advice: string])[] = [
  ['SIMPLE  =', 'a PSRFITS (FITS) file', CONVERT],
  ['\x89HDF\r\n', 'an HDF5 file', "convert it to a filterbank file first, as with blimpy's h52fil"],
  ['\x1f\x8b', 'a gzip file', unpackWith('zcat')],
  ['BZh', 'a bzip2 file', unpackWith('bzcat')],
  ['\xfd7zXZ', 'an xz file', unpackWith('xzcat')],
  ['\x28\xb5\x2f\xfd', 'a Zstandard file', unpackWith('zstdcat')],
  ['HDR_', 'a PSRDADA file', CONVERT],
  [' Data file name', 'a PRESTO .inf file', 'give the filterbank file that it was made from'],
  ['version https:', 'a Git LFS pointer', 'fetch the data with git lfs pull'],
];

/** Says what a file is and what to do with it, if it is of a kind that gets mistaken for a filterbank file. */
export function describeForeignFormat(start: Uint8Array): string | undefined {
  const text = Buffer.from(start.subarray(0, SIGNATURE_BYTES)).toString('latin1');
  const match = SIGNATURES.find(([signature]) => text.startsWith(signature));
  return match && `this is ${match[1]}, not a SIGPROC filterbank file; ${match[2]}`;
}
