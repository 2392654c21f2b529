import { budgets, describeLimit } from '../../contracts/budgets.ts';
import type { Step } from '../../contracts/planner.ts';
import type { Budget, Overrun } from '../../os/meter.ts';
import { isAlive, type ProcessInfo } from '../../os/processes.ts';

interface FailedStep {
  cause: string;
  compiles: boolean;
  /** The planner that was killed for it. */
  planner: ProcessInfo | undefined;
}

const maxRemembered = 1000;
/** A path that has just hung gets a shorter timeout for a while, so that it slows no reload by much. */
const recentlyHung = { forMs: 60_000, budget: { ...budgets.planner, waitMs: 500 } };

function causeOf({ compiles }: Step, overrun: Overrun | undefined): string {
  if (!compiles) return 'its file system does not answer. Mend the mount or the link, and reload.';
  const what = overrun ? `takes more than ${describeLimit(budgets.planner, overrun)}` : "crashes jsite's planner";
  return `reading it ${what}. Make it smaller or simpler.`;
}

/** The steps that a planner did not survive, which its successors leave out. */
export class FailedSteps {
  readonly #steps = new Map<string, FailedStep>();
  readonly #hungAt = new Map<string, number>();

  get causes(): Record<string, string> {
    return Object.fromEntries([...this.#steps].map(([key, { cause }]) => [key, cause]));
  }

  /** With no overrun, the planner crashed. */
  add(step: Step, overrun: Overrun | undefined, planner: ProcessInfo | undefined): void {
    this.#steps.set(step.key, { cause: causeOf(step, overrun), compiles: step.compiles, planner });
    if (!step.compiles && !this.#hungAt.has(step.key)) this.#hungAt.set(step.key, performance.now());
  }

  /** Before each plan. A file system may answer again, unless a killed planner is still stuck in it. */
  review(): void {
    for (const [key, { compiles, planner }] of this.#steps) {
      const stands = compiles ? this.#steps.size <= maxRemembered : planner && isAlive(planner);
      if (!stands) this.#steps.delete(key);
    }
    for (const [key, since] of this.#hungAt) {
      if (performance.now() - since > recentlyHung.forMs) this.#hungAt.delete(key);
    }
  }

  budgetOf({ key }: Step): Budget {
    return this.#hungAt.has(key) ? recentlyHung.budget : budgets.planner;
  }
}
