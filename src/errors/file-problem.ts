import { Failure } from './failure.ts';

/** Something wrong in a file that a person wrote. */
export class FileProblem extends Failure {
  constructor(file: string, line: number | undefined, cause: string) {
    super(`${file}${line ? `:${line}` : ''}: ${cause}`);
  }
}

/** Turns a FileProblem into its message, and lets any other error pass. */
export function problemIn(work: () => void): string | undefined {
  try {
    work();
    return undefined;
  } catch (error) {
    if (error instanceof FileProblem) return error.message;
    throw error;
  }
}
