import type { Limits } from '../../settings/limits.ts';

export const limitNames = ['memory_max', 'tasks_max', 'cpu_weight', 'cpu_max'] as const;
export type LimitName = (typeof limitNames)[number];
export type CgroupLimits = Partial<Pick<Limits, LimitName>>;

export const controllerOf: Record<LimitName, string> = {
  memory_max: 'memory',
  tasks_max: 'pids',
  cpu_weight: 'cpu',
  cpu_max: 'cpu',
};

const cpuPeriodMicros = 100_000;

/** What each of the kernel's files must hold. */
export const filesFor = ({ memory_max, tasks_max, cpu_weight, cpu_max }: CgroupLimits) => ({
  'pids.max': tasks_max ?? 'max',
  'cpu.weight': cpu_weight ?? 100,
  'cpu.max': `${cpu_max ? Math.round(cpu_max * cpuPeriodMicros) : 'max'} ${cpuPeriodMicros}`,
  // Or else a site at its limit would go on to fill the swap, which all share.
  'memory.swap.max': memory_max ? 0 : 'max',
  'memory.max': memory_max ?? 'max',
});

/** The limits that can be hit: where the kernel counts that, and what it did about it. */
export const hitCounters = {
  memory_max: { file: 'memory.events', key: 'oom', unit: ' bytes', outcome: 'the largest process was killed' },
  tasks_max: { file: 'pids.events', key: 'max', unit: '', outcome: 'a process or thread could not start' },
  cpu_max: { file: 'cpu.stat', key: 'nr_throttled', unit: ' cores', outcome: 'programs had to wait' },
} as const;
export type HitName = keyof typeof hitCounters;
