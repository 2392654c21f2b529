import { helperNames } from '../../machines/process-table.ts';
import type { Outcome } from '../contracts/control.ts';
import type { ProcessStatus, Status } from '../contracts/status.ts';

// Between installing and upgrading, this command talks to a supervisor whose answers lack the newer fields.

const absent: ProcessStatus = { state: 'asleep', pid: null, restarts: 0, reason: null, nextTry: null };

export const completeOutcome = <Answer extends Outcome | Status>(answer: Answer): Answer => ({
  ...answer,
  listening: answer.listening ?? [],
  sites: answer.sites.map((site) => ({ ...site, warnings: site.warnings ?? [] })),
});

export const completeStatus = (status: Status): Status => ({
  ...Object.fromEntries(helperNames.map((name) => [name, absent])),
  ...completeOutcome(status),
  keeper: status.keeper ?? { ...absent, state: 'missing' },
});
