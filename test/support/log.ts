/** A log, and the lines that it gets. */
export function recordingLog() {
  const infos = [];
  const warnings = [];
  return { infos, warnings, log: { info: (line) => infos.push(line), warn: (line) => warnings.push(line) } };
}
