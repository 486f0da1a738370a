export const ALGORITHM_CHOICES = ['auto', 'direct', 'subband', 'tree', 'tree-padded', 'fdmt'] as const;

export type AlgorithmChoice = (typeof ALGORITHM_CHOICES)[number];
export type AlgorithmName = Exclude<AlgorithmChoice, 'auto'>;

/** In samples. PRESTO's `prepsubband` reaches about this under DDplan's own plans. */
export const DEFAULT_MAX_ERROR = 0.55;
