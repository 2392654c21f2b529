import type { Budget } from '../os/meter.ts';

const MiB = 1024 * 1024;

/** What one site may cost a start or a reload. Each is far above what a real site takes. */
export const budgets = {
  /** For reading or compiling one of its files. */
  planner: { cpuMs: 2000, waitMs: 3000, memoryBytes: 256 * MiB } satisfies Budget,
  /** For nginx to load it. */
  nginx: { cpuMs: 500, waitMs: 3000, memoryBytes: 128 * MiB } satisfies Budget,
  /** Its part of nginx's configuration. */
  renderedBytes: 2 * MiB,
};

export function describeLimit(budget: Budget, overrun: keyof Budget): string {
  if (overrun === 'memoryBytes') return `${budget.memoryBytes / MiB} MiB of memory`;
  return `${budget[overrun] / 1000} s of ${overrun === 'cpuMs' ? 'CPU time' : 'waiting'}`;
}
