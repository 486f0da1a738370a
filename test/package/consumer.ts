// A user's program, compiled against the installed package.
import { type Candidate, candidates, open, type RunOptions } from 'dedisp';

// @ts-expect-error The types must be real ones, which know the formats.
export const wrong: RunOptions = { formats: ['fits'] };

const describe = ({ dm, timeSeconds }: Candidate): string => `DM ${dm} at ${timeSeconds.toFixed(1)} s`;

for await (const candidate of candidates(await open(process.argv[2]), { dm: '300:400:10' })) {
  console.log(describe(candidate));
}
