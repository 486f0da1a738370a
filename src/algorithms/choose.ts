import { type Algorithm, costOf, type Design, type Problem, stageSizes, termCount } from './design.js';
import { direct } from './direct.js';
import { type DelayErrors, delayErrors, isWithin, worstError } from './errors.js';
import { fdmt } from './fdmt.js';
import type { AlgorithmChoice, AlgorithmName } from './names.js';
import type { Schedule } from './schedule.js';
import { subband } from './subband.js';
import { tree, treePadded } from './taylor.js';
import { splitLongRows } from './transform.js';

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

interface CostedDesign {
  readonly algorithm: AlgorithmName;
  readonly design: Design;
  readonly estimatedCost: number;
}

interface TooInexact {
  readonly costed: CostedDesign;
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
  const [exact] = wanted === 'auto' || wanted === 'direct' ? designsOf(problem, ['direct']) : [];
  let designs: CostedDesign[] = [];
  if (wanted === 'auto' && problem.dms.length > 1) {
    const others = (Object.keys(ALGORITHMS) as AlgorithmName[]).filter((name) => name !== 'direct');
    designs = designsOf(problem, others).filter(
      (costed) => costed.estimatedCost < WORTHWHILE_COST * exact.estimatedCost,
    );
  } else if (wanted !== 'auto' && wanted !== 'direct') {
    designs = designsOf(problem, [wanted]);
  }
  return {
    estimatedTerms: termCount((designs[0] ?? exact).design.estimate),
    choose() {
      const { cheapest, misses } = buildPromising(problem, designs, exact !== undefined);
      if (!exact) return cheapest ?? build(problem, misses.sort((a, b) => a.error - b.error)[0].costed);
      return cheapest && cheapest.cost < WORTHWHILE_COST * exact.estimatedCost
        ? cheapest
        : build(problem, exact);
    },
  };
}

/** Cheapest first. */
function designsOf(problem: Problem, algorithms: readonly AlgorithmName[]): CostedDesign[] {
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

/** The cheapest schedule within the bound, and the designs that missed it, with what is known of their errors. */
function buildPromising(
  problem: Problem,
  designs: readonly CostedDesign[],
  hasFallBack: boolean,
): { cheapest?: Choice; misses: TooInexact[] } {
  let cheapest: Choice | undefined;
  const misses: TooInexact[] = [];
  let builds = 0;
  for (const costed of designs) {
    if ((cheapest || hasFallBack) && builds >= MOST_BUILDS) break;
    if (cheapest && costed.estimatedCost > PROMISING_COST * cheapest.cost) break;
    const leastError = costed.design.leastError?.() ?? 0;
    const choice = leastError > problem.maxError ? undefined : build(problem, costed);
    if (choice) builds++;
    if (!choice || !isWithin(choice.errors, problem.maxError)) {
      misses.push({ costed, error: choice ? worstError(choice.errors) : leastError });
    } else if (!cheapest || choice.cost < cheapest.cost) {
      cheapest = choice;
    }
  }
  return { cheapest, misses };
}

function build(problem: Problem, { algorithm, design }: CostedDesign): Choice {
  const schedule = splitLongRows(design.build());
  return {
    algorithm,
    schedule,
    errors: delayErrors(problem, schedule),
    cost: costOf(problem, stageSizes(schedule)),
  };
}
