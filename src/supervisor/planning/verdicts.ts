import { budgets, describeLimit } from '../../contracts/budgets.ts';
import type { Budget, Overrun } from '../../os/meter.ts';
import { isAlive, type ProcessInfo } from '../../os/processes.ts';

export interface Step {
  key: string;
  compiles: boolean;
}

interface Verdict {
  cause: string;
  compiles: boolean;
  /** The planner that it cost. */
  planner: ProcessInfo | undefined;
}

const mostRemembered = 1000;
/** A path that has just hung gets less patience for a while, so that it slows no reload by much. */
const suspicion = { forMs: 60_000, budget: { ...budgets.planner, waitMs: 500 } };

function causeOf({ compiles }: Step, overrun: Overrun | undefined): string {
  if (!compiles) return 'its file system does not answer. Mend the mount or the link, and reload.';
  const what = overrun ? `takes more than ${describeLimit(budgets.planner, overrun)}` : "crashes jsite's planner";
  return `reading it ${what}. Make it smaller or simpler.`;
}

/** The steps that a planner did not survive, which its successors leave out. */
export class Verdicts {
  readonly #verdicts = new Map<string, Verdict>();
  readonly #suspectSince = new Map<string, number>();

  get causes(): Record<string, string> {
    return Object.fromEntries([...this.#verdicts].map(([key, { cause }]) => [key, cause]));
  }

  /** With no overrun, the planner crashed. */
  add(step: Step, overrun: Overrun | undefined, planner: ProcessInfo | undefined): void {
    this.#verdicts.set(step.key, { cause: causeOf(step, overrun), compiles: step.compiles, planner });
    if (!step.compiles && !this.#suspectSince.has(step.key)) this.#suspectSince.set(step.key, performance.now());
  }

  /** Before each plan. A file system may answer again, unless a killed planner is still stuck in it. */
  review(): void {
    for (const [key, { compiles, planner }] of this.#verdicts) {
      const stands = compiles ? this.#verdicts.size <= mostRemembered : planner && isAlive(planner);
      if (!stands) this.#verdicts.delete(key);
    }
    for (const [key, since] of this.#suspectSince) {
      if (performance.now() - since > suspicion.forMs) this.#suspectSince.delete(key);
    }
  }

  budgetOf({ key }: Step): Budget {
    return this.#suspectSince.has(key) ? suspicion.budget : budgets.planner;
  }
}
