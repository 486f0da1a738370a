import { expect, test } from 'vitest';
import { prepareBarycentring } from '../../src/bary/barycentre.js';
import { metadataOf } from '../../src/formats/sigproc-metadata.js';
import { recordingLog } from '../support/log.js';
import { HEADER } from '../support/series-files.js';

const NOWHERE = { telescope_id: 0, src_raj: 0, src_dej: 0 };
const PARKES = [-4554231.5, 2816759.1, -3454036.3];
const VELA = { ra: '08:35:20.6', dec: '-45:10:34.9' };

function prepare(header, options, changes = {}, withoutPosition = 'refuse') {
  const { log, warnings } = recordingLog();
  const observation = {
    files: ['obs.fil'],
    header: { ...HEADER, ...header },
    metadata: metadataOf({ ...HEADER, ...header }),
    frequenciesMhz: Float64Array.of(1500, 1252),
    tsampSeconds: 0.000256,
    startMjd: 60300.25,
    skippedSpectra: 0,
    spectra: 144000,
    ...changes,
  };
  return prepareBarycentring(observation, { bary: true, ...options }, log, withoutPosition).then(
    (result) => ({ ...result, warnings }),
  );
}

test.each([
  ['the header', {}, {}],
  ['--telescope, --ra and --dec', NOWHERE, { telescope: 'parkes', ...VELA }],
  ['--site', { telescope_id: 6 }, { site: PARKES }],
])("with %s, Vela from Parkes has PRESTO's velocity, epoch and insertions", async (_, header, options) => {
  const { barycentring, warnings } = await prepare(header, options);
  expect(Math.abs(barycentring.dopplerFactor - 1 + 4.491968e-5)).toBeLessThan(3e-10);
  expect(Math.abs(barycentring.epochMjd(68, 1 / 0.000241) - 60300.25206499225) * 86400).toBeLessThan(0.0003);
  expect(
    barycentring
      .shifts(1)
      .filter(({ at }) => at < 144000)
      .map(({ change }) => change),
  ).toEqual([1, 1, 1, 1, 1, 1]);
  expect(warnings).toEqual([]);
});

test('the options go into the header without barycentring too', async () => {
  const { observation, barycentring } = await prepare(
    {},
    { bary: false, telescope: 'GBT', ra: '5:34', dec: '-00:30:15.5' },
  );
  expect(observation.header).toMatchObject({ telescope_id: 6, src_raj: 53400, src_dej: -3015.5 });
  expect(barycentring).toBeUndefined();
});

test('the front ends go on, as PRESTO does, without a position or a site, and say so', async () => {
  const { warnings } = await prepare(NOWHERE, {}, {}, 'warn');
  expect(warnings).toEqual([
    expect.stringMatching(/no source position/),
    expect.stringMatching(/Earth's centre/),
  ]);
});

test.each([
  [NOWHERE, {}, {}, /no source position.*--ra and --dec/],
  [{ src_dej: undefined }, {}, {}, /no source position/],
  [{ barycentric: 1 }, {}, {}, /barycentred already/],
  [{}, {}, { spectra: undefined }, /stream/],
  [{}, {}, { startMjd: 0 }, /MJD 0/],
  [{}, { ra: '128.8' }, {}, /--ra is 128.8/],
  [{}, { ra: '24:00:00' }, {}, /--ra is 24:00:00/],
  [{}, { dec: '10:60:00' }, {}, /--dec is 10:60:00/],
  [{}, { dec: '-90:00:01' }, {}, /--dec is -90:00:01/],
  [{}, { telescope: 'Hubble' }, {}, /Hubble is not known.*Parkes/],
  [{}, { site: [-4554.2, 2816.8, -3454] }, {}, /not on the Earth's surface/],
  [{}, { site: PARKES, bary: false }, {}, /--site is used only/],
])('header %o with options %o and %o is refused', async (header, options, changes, message) => {
  await expect(prepare(header, options, changes)).rejects.toThrow(message);
});
