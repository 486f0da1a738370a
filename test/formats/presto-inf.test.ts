import { expect, test } from 'vitest';
import { formatInf, parseInf } from '../../src/formats/presto-inf.js';

const INF = {
  name: 'a=b/obs_DM56.77',
  telescope: 'GBT',
  instrument: 'unset',
  object: 'Crab',
  rightAscension: '05:34:31.9000',
  declination: '-00:12:14.9660',
  observer: 'unset',
  epochMjd: 60000.5,
  barycentred: false,
  samples: 1000,
  sampleSeconds: 0.000064,
  onOffPairs: [
    [0, 899],
    [999, 999],
  ],
  beamArcsec: 537,
  dm: 56.77,
  lowChannelMhz: 1182.1953125,
  channels: 1024,
  channelWidthMhz: 0.390625,
  analyst: 'survey',
  notes: 'A note.',
};

const TEXT = ` Data file name without suffix          =  a=b/obs_DM56.77
 Telescope used                         =  GBT
 Instrument used                        =  unset
 Object being observed                  =  Crab
 J2000 Right Ascension (hh:mm:ss.ssss)  =  05:34:31.9000
 J2000 Declination     (dd:mm:ss.ssss)  =  -00:12:14.9660
 Data observed by                       =  unset
 Epoch of observation (MJD)             =  60000.500000000000000
 Barycentered?           (1 yes, 0 no)  =  0
 Number of bins in the time series      =  ${'1000       '}
 Width of each time series bin (sec)    =  6.4e-05
 Any breaks in the data? (1 yes, 0 no)  =  1
 On/Off bin pair #  1                   =  0          , ${'899        '}
 On/Off bin pair #  2                   =  999        , ${'999        '}
 Type of observation (EM band)          =  Radio
 Beam diameter (arcsec)                 =  537
 Dispersion measure (cm-3 pc)           =  56.77
 Central freq of low channel (MHz)      =  1182.1953125
 Total bandwidth (MHz)                  =  400
 Number of channels                     =  1024
 Channel bandwidth (MHz)                =  0.390625
 Data analyzed by                       =  survey
 Any additional notes:
    A note.

`;

test("an .inf is written in PRESTO's layout, and read from it", () => {
  expect(formatInf(INF)).toBe(TEXT);
  expect(parseInf(TEXT, 'obs.inf')).toEqual(INF);
  expect(parseInf(TEXT.replaceAll('\n', '\r\n'), 'obs.inf')).toEqual(INF);
});

test('text stays on its line, is never blank, and is cut between characters to what PRESTO can hold', () => {
  const hostile = { name: 'é'.repeat(150), object: 'x\n Number of channels = 1\0', instrument: ' ' };
  const text = formatInf({ ...INF, ...hostile });
  expect(text.split('\n')).toHaveLength(TEXT.split('\n').length);
  expect(parseInf(text, 'obs.inf')).toEqual({
    ...INF,
    name: 'é'.repeat(99),
    object: 'x  Number of channels = 1',
    instrument: 'Unknown',
  });
});

test.each([
  [/ Number of channels.*\n/, '', /obs.inf: the line "Number of channels" is missing/],
  ['6.4e-05', '0', /Width of each.* cannot be .0./],
  ['0.390625', '0,390625', /Channel bandwidth.* cannot be/],
])('with %s changed to "%s" it is refused', (old, changed, message) => {
  expect(() => parseInf(TEXT.replace(old, changed), 'obs.inf')).toThrow(message);
});
