/** An error for people: its message names the thing, the cause and the fix, and is shown without a stack. */
export class Failure extends Error {
  readonly exitCode: number = 1;
}

export class UsageError extends Failure {
  override readonly exitCode = 2;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The `ENOENT`-style code of a system error. */
export function codeOf(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export function messageWithHint(error: unknown): string {
  const hint = codeOf(error) === 'EACCES' ? '. Run jsite as root, or name folders of your own (see "jsite -h").' : '';
  return messageOf(error) + hint;
}

export class AlreadyRunning extends Failure {
  constructor(runFolder: string) {
    super(`jsite is already running in ${runFolder}. Run "jsite" to reload it, or "jsite -q" to quit it.`);
  }
}
