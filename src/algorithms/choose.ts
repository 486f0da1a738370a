import { costOf, stageSizes, termCount } from './cost.js';
import type { Algorithm, Design, Problem } from './design.js';
import { direct } from './direct.js';
import { type DelayErrors, delayErrors, isWithin, worstError } from './errors.js';
import { fdmt } from './fdmt.js';
import type { AlgorithmChoice, AlgorithmName } from './names.js';
import type { Schedule } from './schedule.js';
import { subband } from './subband.js';
import { splitLongRows } from './transform.js';
import { tree, treePadded } from './tree.js';

const ALGORITHMS: Readonly<Record<AlgorithmName, Algorithm>> = {
  direct,
  subband,
  tree,
  'tree-padded': treePadded,
  fdmt,
};

/** `auto` gives up exact sums only for a schedule that costs less than this share of theirs. */
const WORTHWHILE_COST = 0.8;
/** Designs whose estimate is above this share of the best cost so far are not worth building. */
const PROMISING_COST = 0.8;
const MOST_BUILDS = 8;

export interface Choice {
  readonly algorithm: AlgorithmName;
  readonly schedule: Schedule;
  readonly errors: DelayErrors;
  /** Per output sample, in the units of `costOf`. */
  readonly cost: number;
}

interface Offer {
  readonly algorithm: AlgorithmName;
  readonly design: Design;
  readonly estimatedCost: number;
}

interface Miss {
  readonly offer: Offer;
  readonly error: number;
}

/** A choice that is not made yet, so that one too large for memory can be refused first. */
export interface Shortlist {
  /** Of the most promising design. */
  readonly estimatedTerms: number;
  /**
   * The cheapest schedule found within the bound. Failing that, `auto` gives exact sums, and any other algorithm
   * its most accurate schedule.
   */
  choose(): Choice;
}

export function shortlist(problem: Problem, wanted: AlgorithmChoice): Shortlist {
  const [exact] = wanted === 'auto' || wanted === 'direct' ? offersOf(problem, ['direct']) : [];
  let offers: Offer[] = [];
  if (wanted === 'auto' && problem.dms.length > 1) {
    const others = (Object.keys(ALGORITHMS) as AlgorithmName[]).filter((name) => name !== 'direct');
    offers = offersOf(problem, others).filter(
      (offer) => offer.estimatedCost < WORTHWHILE_COST * exact.estimatedCost,
    );
  } else if (wanted !== 'auto' && wanted !== 'direct') {
    offers = offersOf(problem, [wanted]);
  }
  return {
    estimatedTerms: termCount((offers[0] ?? exact).design.estimate),
    choose() {
      const { cheapest, misses } = buildPromising(problem, offers, exact !== undefined);
      if (!exact) return cheapest ?? build(problem, misses.sort((a, b) => a.error - b.error)[0].offer);
      return cheapest && cheapest.cost < WORTHWHILE_COST * exact.estimatedCost
        ? cheapest
        : build(problem, exact);
    },
  };
}

/** Cheapest first. */
function offersOf(problem: Problem, algorithms: readonly AlgorithmName[]): Offer[] {
  return algorithms
    .flatMap((algorithm) =>
      ALGORITHMS[algorithm](problem).map((design) => ({
        algorithm,
        design,
        estimatedCost: costOf(problem, design.estimate),
      })),
    )
    .sort((a, b) => a.estimatedCost - b.estimatedCost);
}

/** The cheapest schedule within the bound, and the offers that missed it, with what is known of their errors. */
function buildPromising(
  problem: Problem,
  offers: readonly Offer[],
  hasFallBack: boolean,
): { cheapest?: Choice; misses: Miss[] } {
  let cheapest: Choice | undefined;
  const misses: Miss[] = [];
  let builds = 0;
  for (const offer of offers) {
    if ((cheapest || hasFallBack) && builds >= MOST_BUILDS) break;
    if (cheapest && offer.estimatedCost > PROMISING_COST * cheapest.cost) break;
    const leastError = offer.design.leastError?.() ?? 0;
    const choice = leastError > problem.maxError ? undefined : build(problem, offer);
    if (choice) builds++;
    if (!choice || !isWithin(choice.errors, problem.maxError)) {
      misses.push({ offer, error: choice ? worstError(choice.errors) : leastError });
    } else if (!cheapest || choice.cost < cheapest.cost) {
      cheapest = choice;
    }
  }
  return { cheapest, misses };
}

function build(problem: Problem, { algorithm, design }: Offer): Choice {
  const schedule = splitLongRows(design.build());
  return {
    algorithm,
    schedule,
    errors: delayErrors(problem, schedule),
    cost: costOf(problem, stageSizes(schedule)),
  };
}
