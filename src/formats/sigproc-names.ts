/** The names are PRESTO's, since its programs look a telescope up by the name in an `.inf`. */
const TELESCOPES: Readonly<Record<number, string>> = {
  0: 'Fake',
  1: 'Arecibo',
  2: 'Ooty',
  3: 'Nancay',
  4: 'Parkes',
  5: 'Jodrell',
  6: 'GBT',
  7: 'GMRT',
  8: 'Effelsberg',
  9: 'ATA',
  10: 'SRT',
  11: 'LOFAR',
  12: 'VLA',
  20: 'CHIME',
  21: 'FAST',
  30: 'MWA',
  64: 'MeerKAT',
  65: 'KAT-7',
};

const MACHINES: Readonly<Record<number, string>> = {
  0: 'FAKE',
  1: 'PSPM',
  2: 'WAPP',
  3: 'AOFTM',
  4: 'BPP',
  5: 'OOTY',
  6: 'SCAMP',
  7: 'SPIGOT',
  11: 'BG/P',
  12: 'PDEV',
  20: 'CHIME+PSR',
  30: 'MWA-VCS',
  31: 'MWAX-VCS',
  32: 'MWAX-RTB',
  64: 'KAT',
  65: 'KAT-DC2',
};

export function telescopeName(id: number | undefined): string {
  return TELESCOPES[id ?? -1] ?? 'Unknown';
}

export function machineName(id: number | undefined): string {
  return MACHINES[id ?? -1] ?? 'Unknown';
}
