// The picture of a mask: one HTML file that needs no other, and has no script.
import type { Inf } from '../formats/presto-inf.js';
import { CELL_FLAGS, isMasked, type RfifindFlags, type RfifindStatistics } from '../formats/rfifind.js';
import { significant } from '../numbers.js';
import { centreOf, powerThreshold, type Thresholds } from './flags.js';

/** A pixel of a larger map shows the worst of its cells. */
const MOST_PIXELS = { width: 1024, height: 400 };
const LEVELS = 256;

/** The later reason shows. The colours are Okabe and Ito's, which stay apart for colour-blind readers. */
const REASONS = [
  { flag: 0, label: 'kept', colour: 0xffffff },
  { flag: CELL_FLAGS.padding, label: 'not measured', colour: 0xdddddd },
  {
    flag: CELL_FLAGS.wholeChannel | CELL_FLAGS.wholeInterval,
    label: 'whole channel or interval',
    colour: 0x555555,
  },
  { flag: CELL_FLAGS.mean, label: 'mean', colour: 0x0072b2 },
  { flag: CELL_FLAGS.deviation, label: 'deviation', colour: 0x009e73 },
  { flag: CELL_FLAGS.power, label: 'Fourier power', colour: 0xd55e00 },
];
const GREYS = Array.from({ length: LEVELS }, (_, level) => 0x010101 * (LEVELS - 1 - level));

const STYLE = `body{font:15px/1.4 system-ui,sans-serif;color:#222;background:#fff;max-width:70rem;margin:1.5rem auto;padding:0 1rem}
h2{font-size:1.05rem;margin:1.6rem 0 .3rem}p{margin:.3rem 0;overflow-wrap:anywhere}
figure{display:grid;grid-template-columns:4.5rem 1fr;gap:.2rem .4rem;margin:.6rem 0;font-size:.8rem}
img{width:100%;height:15rem;image-rendering:pixelated;border:1px solid #888}
figure div{display:flex;justify-content:space-between;grid-column:2}
figure .times{flex-direction:column-reverse;text-align:right;grid-column:1}
i{display:inline-block;width:.8em;height:.8em;border:1px solid #888;margin-right:.3em}span{margin-right:1em}figure span{margin:0}`;

export function maskPage(
  inf: Inf,
  statistics: RfifindStatistics,
  flags: RfifindFlags,
  thresholds: Thresholds,
): string {
  const { channels, intervalCount, intervalSpectra } = statistics;
  const { cells, wholeChannels, wholeIntervals } = flags;
  const intervalSeconds = intervalSpectra * inf.sampleSeconds;
  const ticks = (labelAt: (share: number) => string): string =>
    [0, 0.25, 0.5, 0.75, 1].map((share) => `<span>${labelAt(share)}</span>`).join('');
  const times = ticks((share) => `${significant(share * intervalCount * intervalSeconds, 4)} s`);
  const frequencies = ticks((share) => {
    const channel = Math.round(share * (channels - 1));
    return `${significant(inf.lowChannelMhz + channel * inf.channelWidthMhz, 6)} MHz (${channel})`;
  });
  const panel = (
    title: string,
    legend: string,
    palette: number[],
    levelAt: (cell: number) => number,
  ): string =>
    `<h2>${title}</h2><p>${legend}</p><figure><div class="times">${times}</div>` +
    `<img alt="${title}" src="${bitmapUrl(statistics, palette, levelAt)}"><div>${frequencies}</div></figure>`;
  const greyPanel = (title: string, values: Float32Array, low: number, high: number): string =>
    panel(
      title,
      `White is ${significant(low, 5)} or less, and black ${significant(high, 5)} or more.`,
      GREYS,
      (cell) => Math.round((LEVELS - 1) * Math.min(1, (values[cell] - low) / (high - low))),
    );
  const scatterPanel = (title: string, values: Float32Array): string => {
    const { median, scatter } = centreOf(values);
    return greyPanel(
      title,
      values,
      median - thresholds.timeSigma * scatter,
      median + thresholds.timeSigma * scatter,
    );
  };
  const bins = intervalSpectra >> 1;
  const key = REASONS.map(
    ({ label, colour }) =>
      `<span><i style="background:#${colour.toString(16).padStart(6, '0')}"></i>${label}</span>`,
  );
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
    `<title>${escaped(inf.name)}</title><style>${STYLE}</style><h1>${escaped(inf.name)}</h1>`,
    `<p>${escaped(inf.object)}, ${escaped(inf.telescope)}, MJD ${inf.epochMjd.toFixed(6)}: ${channels} channels in`,
    `${intervalCount} intervals of ${significant(intervalSeconds, 6)} s. <b>${describeMask(flags)}.</b></p>`,
    `<p>-timesig ${thresholds.timeSigma} -freqsig ${thresholds.frequencySigma}`,
    `-chanfrac ${thresholds.channelFraction} -intfrac ${thresholds.intervalFraction}</p>`,
    `<p>Whole channels, from 0 at the lowest frequency: ${rangesText(wholeChannels)}</p>`,
    `<p>Whole intervals: ${rangesText(wholeIntervals)}</p>`,
    panel(
      'Mask',
      key.join(' '),
      REASONS.map(({ colour }) => colour),
      (cell) => REASONS.findLastIndex(({ flag }) => cells[cell] & flag),
    ),
    greyPanel(
      'Highest Fourier power',
      statistics.powers,
      Math.log(bins),
      powerThreshold(thresholds.frequencySigma, bins),
    ),
    scatterPanel('Standard deviation', statistics.deviations),
    scatterPanel('Mean', statistics.means),
    '</html>\n',
  ].join('\n');
}

export function describeMask({ cells, wholeChannels, wholeIntervals }: RfifindFlags): string {
  const percent = significant((100 * cells.filter(isMasked).length) / cells.length, 3);
  return `${percent} % of the cells are masked; whole channels: ${wholeChannels.length}; whole intervals: ${wholeIntervals.length}`;
}

/** As `-zapchan` takes them. */
function rangesText(numbers: readonly number[]): string {
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  return (
    firsts.map((first, at) => (first === lasts[at] ? first : `${first}:${lasts[at]}`)).join(',') || 'none'
  );
}

function escaped(text: string): string {
  return text.replace(/[&<>"]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A BMP with a palette, whose rows run upwards as time does. A level that is not above 0 shows as 0. */
function bitmapUrl(
  { channels, intervalCount }: RfifindStatistics,
  palette: readonly number[],
  levelAt: (cell: number) => number,
): string {
  const [width, height] = [
    Math.min(channels, MOST_PIXELS.width),
    Math.min(intervalCount, MOST_PIXELS.height),
  ];
  const stride = 4 * Math.ceil(width / 4);
  const pixels = new Uint8Array(stride * height);
  for (let cell = 0; cell < channels * intervalCount; cell++) {
    const row = Math.floor((Math.floor(cell / channels) * height) / intervalCount);
    const at = row * stride + Math.floor(((cell % channels) * width) / channels);
    pixels[at] = Math.max(pixels[at], levelAt(cell) || 0);
  }
  const start = 54 + 4 * palette.length;
  const [onePlaneOfBytes, noCompression] = [1 | (8 << 16), 0];
  const sizes = [start + pixels.length, 0, start, 40, width, height];
  const head = Uint32Array.of(
    ...sizes,
    onePlaneOfBytes,
    noCompression,
    0,
    0,
    0,
    palette.length,
    0,
    ...palette,
  );
  return `data:image/bmp;base64,${Buffer.concat([Buffer.from('BM'), Buffer.from(head.buffer), pixels]).toString('base64')}`;
}
