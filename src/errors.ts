/** A failure that the user can act on. Its message is one line: which file or option, what was found, what to do. */
export class DedispError extends Error {
  override name = 'DedispError';
}

/** An option that is wrong whatever the data. */
export class UsageError extends DedispError {
  override name = 'UsageError';
}

/** The input ends before there is enough to work on, as it does when a stream is stopped early. */
export class ShortInputError extends DedispError {}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The errno name of a failed system call, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

const READ_FAILURES: Readonly<Record<string, string | undefined>> = {
  ENOENT: 'no such file',
  ENOTDIR: 'no such file',
  EACCES: 'no permission to read it',
  EISDIR: 'this is a folder, not a file',
};

export function readFailure(name: string, error: unknown): DedispError {
  const reason = READ_FAILURES[codeOf(error) ?? ''] ?? `cannot read it (${messageOf(error)})`;
  return new DedispError(`${name}: ${reason}`, { cause: error });
}
