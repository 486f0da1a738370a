/** Fits free text into a header field of a C program: one line, cut between characters to `maxBytes` of UTF-8. */
export function headerText(text: string, maxBytes: number): string {
  const line = text.replace(/[\p{Cc}\p{Zl}\p{Zp}]+/gu, ' ').trim();
  if (Buffer.byteLength(line) <= maxBytes) return line;
  const { read } = new TextEncoder().encodeInto(line, new Uint8Array(maxBytes));
  return line.slice(0, read).trimEnd();
}
