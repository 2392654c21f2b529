import { Failure } from './failure.ts';

/** Something wrong in a file that a person wrote. */
export class FileProblem extends Failure {
  constructor(file: string, line: number | undefined, cause: string) {
    super(`${file}${line ? `:${line}` : ''}: ${cause}`);
  }
}
