/**
 * The period of pulses of which most turns may be missing, by phase connection. A pair of pulses, taken to be k turns
 * apart, predicts its neighbours; each one that arrives on time refines the ephemeris, and multiplies the likelihood
 * ratio against random arrivals. The mean ratio over all pairs and k is a Bayes factor, which random arrivals raise
 * above B with a probability of at most 1 / B. It favours the longest period that fits.
 */

export interface Period {
  readonly seconds: number;
  readonly errorSeconds: number;
  /** The indices of the times that are in phase. */
  readonly members: readonly number[];
}

export const MIN_PULSES = 4;
const MIN_LOG_BAYES_FACTOR = Math.log(1000);
/** Above this, another period with as much evidence is a second pulsar's and not an alias. */
const CERTAIN_LOG_BAYES_FACTOR = 30;
const MAX_ALIAS_SHARE = 0.1;
/** Pulse-to-pulse jitter, in turns. Each is tried. */
const JITTERS = [0.002, 0.01, 0.03];
/** The share of pulses that may belong to something else. */
const OUTLIER_SHARE = 0.2;
const MAX_PAIRS = 16;
const MAX_NEIGHBOURS = 60;
/** A trial is given up once its likelihood ratio falls to this. */
const HOPELESS = Math.exp(-7);
const IN_PHASE_SIGMAS = 3.5;
/** Far from the pair, the fit remembers about 50 pulses, so it follows Doppler shifts and spin-down. */
const FORGETTING = 0.98;

interface Trial {
  /** Of the earlier pulse of its pair. */
  readonly time: number;
  readonly ephemeris: Ephemeris;
  /** With the trial's prior. */
  readonly logRatio: number;
}

/**
 * `times` ascend, in seconds, and `width` is that of a typical pulse. A pair is taken to be at most `maxTurns` apart.
 * Undefined unless the period is significant and has no alias. The members are then chosen `among` these or more times.
 */
export function findPeriod(
  times: readonly number[],
  width: number,
  maxTurns: number,
  among = () => times,
): Period | undefined {
  if (times.length < MIN_PULSES) return undefined;
  const trials = tryPeriods(times, width, maxTurns);
  if (trials.length === 0) return undefined;
  const best = trials.reduce((a, b) => (b.logRatio > a.logRatio ? b : a));
  let [agreeing, aliases] = [0, 0];
  for (const { ephemeris, logRatio } of trials) {
    const harmonic = best.ephemeris.period / ephemeris.period;
    const share = Math.exp(logRatio - best.logRatio);
    if (Math.abs(harmonic / Math.round(harmonic) - 1) < 0.002) agreeing += share;
    else aliases += share;
  }
  const logBayesFactor = best.logRatio + Math.log(agreeing);
  if (logBayesFactor < MIN_LOG_BAYES_FACTOR) return undefined;
  if (logBayesFactor < CERTAIN_LOG_BAYES_FACTOR && aliases > MAX_ALIAS_SHARE * agreeing) return undefined;

  return refit(among(), best);
}

function refit(times: readonly number[], trial: Trial): Period {
  const { multiple, turns } = withoutCommonDivisor(turnsOf(times, trial));
  const fit = new Ephemeris(trial.ephemeris.sigma);
  for (const [index, turn] of turns) fit.add(turn, times[index]);
  const squares = turns.reduce((sum, [index, turn]) => sum + (times[index] - fit.timeOf(turn)) ** 2, 0);
  // A few residuals may be small by chance, so the assumed scatter counts as one more.
  const scatter = Math.sqrt((squares + fit.sigma ** 2) / (turns.length - 1));
  return {
    seconds: multiple * fit.period,
    errorSeconds: (multiple * scatter) / Math.sqrt(fit.turnSquares),
    members: turns.map(([index]) => index),
  };
}

/** The trials that count towards the Bayes factor. */
function tryPeriods(times: readonly number[], width: number, maxTurns: number): Trial[] {
  const shortest = 2 * width;
  const pairs = pairsOf(times, shortest);
  const trials: Trial[] = [];
  for (const pair of pairs) {
    const [first, second] = pair.map((index) => times[index]);
    const neighbours = neighboursOf(times, pair);
    const mostTurns = Math.min(maxTurns, Math.floor((second - first) / shortest));
    // The prior is even in the logarithm of the period.
    const logPrior = -Math.log(pairs.length * JITTERS.length * (1 + Math.log(mostTurns)));
    for (let turns = 1; turns <= mostTurns; turns++) {
      for (const jitter of JITTERS) {
        const ephemeris = new Ephemeris(
          Math.sqrt((width / 6) ** 2 + ((jitter * (second - first)) / turns) ** 2),
        );
        ephemeris.add(0, first);
        ephemeris.add(turns, second);
        const logRatio = connect(ephemeris, turns, neighbours) + logPrior - Math.log(turns);
        if (logRatio > 0) trials.push({ time: first, ephemeris, logRatio });
      }
    }
  }
  return trials;
}

/** Pulses that are next or next but one to each other, with gaps from the shortest to rather long. */
function pairsOf(times: readonly number[], shortest: number): [number, number][] {
  const gapOf = ([first, second]: [number, number]) => times[second] - times[first];
  const all = times
    .flatMap((_, index): [number, number][] => [1, 2].map((step) => [index, index + step]))
    .filter((pair) => gapOf(pair) >= shortest)
    .sort((a, b) => gapOf(a) - gapOf(b));
  const usable = Math.ceil(0.7 * all.length);
  const count = Math.min(MAX_PAIRS, usable);
  return Array.from({ length: count }, (_, rank) => all[Math.floor((rank * usable) / count)]);
}

/** Nearest first. */
function neighboursOf(times: readonly number[], [first, second]: readonly [number, number]): number[] {
  const middle = (times[first] + times[second]) / 2;
  const before = times.slice(Math.max(0, first - MAX_NEIGHBOURS), first);
  return [...before, ...times.slice(first + 1, second), ...times.slice(second + 1, second + MAX_NEIGHBOURS)]
    .sort((a, b) => Math.abs(a - middle) - Math.abs(b - middle))
    .slice(0, MAX_NEIGHBOURS);
}

/** Adds the neighbours that arrive on time to the ephemeris, and returns the log likelihood ratio. */
function connect(ephemeris: Ephemeris, turns: number, neighbours: readonly number[]): number {
  let ratio = 1;
  let firstTurn = 0;
  let lastTurn = turns;
  for (const time of neighbours) {
    const turn = ephemeris.turnOf(time);
    const { period } = ephemeris;
    const sigma = ephemeris.sigmaAt(turn);
    // A second pulse in a turn is no evidence: bursts and RFI come in clumps.
    if (turn === firstTurn || turn === lastTurn || sigma > period / 4) continue;
    const sigmas = (time - ephemeris.timeOf(turn)) / sigma;
    const density = sigmas * sigmas > 50 ? 0 : Math.exp((-sigmas * sigmas) / 2) / Math.sqrt(2 * Math.PI);
    const onTime = ((1 - OUTLIER_SHARE) * density * period) / sigma;
    ratio *= OUTLIER_SHARE + onTime;
    if (ratio < HOPELESS) return -Infinity;
    if (onTime < OUTLIER_SHARE) continue;
    ephemeris.add(turn, time);
    firstTurn = Math.min(firstTurn, turn);
    lastTurn = Math.max(lastTurn, turn);
  }
  return Math.log(ratio);
}

type Turns = [index: number, turn: number][];

/** Follows the ephemeris from its pair to both ends, and numbers the turns of the pulses that are in phase. */
function turnsOf(times: readonly number[], { time, ephemeris }: Trial): Turns {
  const start = times.indexOf(time);
  const turns: Turns = [];
  for (const step of [-1, 1]) {
    const running = Object.assign(new Ephemeris(0), ephemeris);
    for (let index = step < 0 ? start - 1 : start; index >= 0 && index < times.length; index += step) {
      const turn = running.turnOf(times[index]);
      const sigma = running.sigmaAt(turn);
      if (sigma > running.period / 4) continue;
      if (Math.abs(times[index] - running.timeOf(turn)) > IN_PHASE_SIGMAS * sigma) continue;
      running.add(turn, times[index], FORGETTING);
      turns.push([index, turn]);
    }
  }
  return turns;
}

const MAX_MULTIPLE = 64;
/** In the logarithm of the Chernoff bound on a binomial tail. */
const UNEVEN_LOG_ODDS = 10;

/**
 * A main pulse with an interpulse, or two pulsars, can fit a common divisor of their periods. Every m-th turn then
 * has far more than its share of the pulses, and those are the pulses of a period m times as long.
 */
function withoutCommonDivisor(turns: Turns): { multiple: number; turns: Turns } {
  let best = { multiple: 1, turns, logOdds: UNEVEN_LOG_ODDS };
  for (let multiple = 2; multiple <= MAX_MULTIPLE; multiple++) {
    const classes = Array.from({ length: multiple }, (): Turns => []);
    for (const entry of turns) classes[((entry[1] % multiple) + multiple) % multiple].push(entry);
    const fullest = classes.reduce((a, b) => (b.length > a.length ? b : a));
    const logOdds = binomialLogOdds(fullest.length, turns.length, 1 / multiple) - Math.log(multiple);
    if (logOdds > best.logOdds) best = { multiple, turns: fullest, logOdds };
  }
  return best;
}

/** At least `hits` of `count` tries, each with `chance`, have a probability below exp(−this): the Chernoff bound. */
export function binomialLogOdds(hits: number, count: number, chance: number): number {
  if (hits <= count * chance) return 0;
  const term = (seen: number, expected: number) => (seen > 0 ? seen * Math.log(seen / expected) : 0);
  return term(hits, count * chance) + term(count - hits, count * (1 - chance));
}

/** A running least-squares line of arrival time against turn number. `sigma` is the scatter of one arrival. */
class Ephemeris {
  period = 0;
  /** About the mean. */
  turnSquares = 0;
  private products = 0;
  private weight = 0;
  private meanTurn = 0;
  private meanTime = 0;

  constructor(readonly sigma: number) {}

  add(turn: number, time: number, forgetting = 1): void {
    const offset = turn - this.meanTurn;
    this.weight = forgetting * this.weight + 1;
    this.meanTurn += offset / this.weight;
    this.meanTime += (time - this.meanTime) / this.weight;
    this.turnSquares = forgetting * this.turnSquares + offset * (turn - this.meanTurn);
    this.products = forgetting * this.products + offset * (time - this.meanTime);
    this.period = this.products / this.turnSquares;
  }

  turnOf(time: number): number {
    return Math.round(this.meanTurn + (time - this.meanTime) / this.period);
  }

  timeOf(turn: number): number {
    return this.meanTime + (turn - this.meanTurn) * this.period;
  }

  /** Of an arrival about its prediction. */
  sigmaAt(turn: number): number {
    return this.sigma * Math.sqrt(1 + 1 / this.weight + (turn - this.meanTurn) ** 2 / this.turnSquares);
  }
}
