import { type Coord, JDEToJulianYear } from 'astronomia/base';
import { Equatorial } from 'astronomia/coord';
import earth from 'astronomia/data/vsop87Bearth';
import jupiter from 'astronomia/data/vsop87Bjupiter';
import mars from 'astronomia/data/vsop87Bmars';
import neptune from 'astronomia/data/vsop87Bneptune';
import saturn from 'astronomia/data/vsop87Bsaturn';
import uranus from 'astronomia/data/vsop87Buranus';
import venus from 'astronomia/data/vsop87Bvenus';
import { Planet, type PlanetSeries } from 'astronomia/planetposition';
import { Precessor } from 'astronomia/precess';
import { mean as meanSiderealSeconds } from 'astronomia/sidereal';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import { ttMinusUtcSeconds } from '../leap-seconds.js';
import type { Site } from './position.js';

/** J2000. */
export interface SkyPosition {
  readonly raRadians: number;
  readonly decRadians: number;
}

type Vector = readonly [number, number, number];

const JD_OF_MJD_ZERO = 2400000.5;
const J2000_JD = 2451545;
const LIGHT_METRES_PER_SECOND = 299792458;
const LIGHT_SECONDS_PER_AU = 499.004783836;
/** 2 G M☉ / c³ */
const SUN_SCHWARZSCHILD_SECONDS = 9.85098e-6;

const EARTH = orbitOf(earth);

/** Masses in solar masses, moons included. Mercury would move the barycentre by under 0.04 light-ms. */
const PLANETS = [
  { orbit: orbitOf(venus), mass: 1 / 408523.71 },
  { orbit: EARTH, mass: 1 / 328900.56 },
  { orbit: orbitOf(mars), mass: 1 / 3098708 },
  { orbit: orbitOf(jupiter), mass: 1 / 1047.3486 },
  { orbit: orbitOf(saturn), mass: 1 / 3497.898 },
  { orbit: orbitOf(uranus), mass: 1 / 22902.98 },
  { orbit: orbitOf(neptune), mass: 1 / 19412.24 },
];
const TOTAL_MASS = PLANETS.reduce((total, { mass }) => total + mass, 1);

/** The rows of the rotation from the equator of J2000 to the ecliptic of VSOP87 (Bretagnon & Francou 1988). */
const EQUATOR_TO_ECLIPTIC: readonly Vector[] = [
  [1, -0.000000479966, 0],
  [0.00000044036, 0.917482137087, 0.397776982902],
  [-0.000000190919, -0.397776982902, 0.917482137087],
];

/**
 * Returns, for a signal that reaches the site some seconds into an observation, the seconds to add to its UTC to
 * get its TDB at the solar system's barycentre: TT − UTC and the Roemer, Einstein and solar Shapiro delays.
 */
export function barycentricDelay(
  source: SkyPosition,
  site: Site,
  startMjd: number,
  durationSeconds: number,
): (seconds: number) => number {
  const equatorial = unitVector(source.raRadians, source.decRadians);
  const [x, y, z] = EQUATOR_TO_ECLIPTIC.map((row) => dot(row, equatorial));
  const towardsSourceAu = ({ lon, lat, range }: Coord): number =>
    range * dot(unitVector(lon, lat), [x, y, z]);
  // Samples are evenly spaced in TT, so a leap second during the observation changes nothing.
  const toTtSeconds = ttMinusUtcSeconds(startMjd);
  const ttJdAt = (seconds: number): number =>
    JD_OF_MJD_ZERO + startMjd + (toTtSeconds + seconds) / SECONDS_PER_DAY;

  // Seen from the Sun, the barycentre moves in a straight line to within 1 light-µs over a day.
  const [firstAu, lastAu] = [ttJdAt(0), ttJdAt(durationSeconds)].map(
    (jd) =>
      PLANETS.reduce((sum, { orbit, mass }) => sum + mass * towardsSourceAu(orbit.position2000(jd)), 0) /
      TOTAL_MASS,
  );

  return (seconds) => {
    const earthFromSun = EARTH.position2000(ttJdAt(seconds));
    const earthAu = towardsSourceAu(earthFromSun);
    const barycentreAu = firstAu + ((lastAu - firstAu) * seconds) / durationSeconds;
    const siteSeconds = siteDelaySeconds(source, site, startMjd + seconds / SECONDS_PER_DAY);
    const roemer = (earthAu - barycentreAu) * LIGHT_SECONDS_PER_AU + siteSeconds;
    const shapiro = SUN_SCHWARZSCHILD_SECONDS * Math.log(earthFromSun.range + earthAu);
    return toTtSeconds + tdbMinusTtSeconds(ttJdAt(seconds)) + roemer + shapiro;
  };
}

function orbitOf({ L, B, R }: Pick<PlanetSeries, 'L' | 'B' | 'R'>): Planet {
  return new Planet({ type: 'B', L, B, R });
}

/** UTC stands in for UT1, which costs under 2 µs. */
function siteDelaySeconds(source: SkyPosition, site: Site, utcMjd: number): number {
  const jd = utcMjd + JD_OF_MJD_ZERO;
  const ofDate = new Precessor(2000, JDEToJulianYear(jd)).precess(
    new Equatorial(source.raRadians, source.decRadians),
  );
  const siderealRadians = (2 * Math.PI * meanSiderealSeconds(jd)) / SECONDS_PER_DAY;
  return dot(unitVector(ofDate.ra - siderealRadians, ofDate.dec), site) / LIGHT_METRES_PER_SECOND;
}

/** The three largest terms of Fairhead & Bretagnon (1990). */
function tdbMinusTtSeconds(ttJd: number): number {
  const centuries = (ttJd - J2000_JD) / 36525;
  return (
    0.001657 * Math.sin(628.3076 * centuries + 6.2401) +
    0.000022 * Math.sin(575.3385 * centuries + 4.297) +
    0.000014 * Math.sin(1256.6152 * centuries + 6.1969)
  );
}

function unitVector(longitude: number, latitude: number): Vector {
  return [
    Math.cos(latitude) * Math.cos(longitude),
    Math.cos(latitude) * Math.sin(longitude),
    Math.sin(latitude),
  ];
}

function dot(a: Vector, b: Vector): number {
  return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}
