import type { WorkerEvent } from '../../../../machines/effects.ts';
import type { Role, WorkerCommand } from '../../../contracts/worker.ts';
import type { Heartbeat, Report } from '../../../contracts/worker-reports.ts';

/** What the supervisor does differently for a CGI worker, a WSX worker, a service's worker and php-fpm. */
export interface Hooks {
  role: Role;
  /** For a program that knows nothing of jsite: makes its reports, and returns the function that takes its commands. */
  speakFor?(report: (report: Report) => void, fault: (reason: string) => void): (command: WorkerCommand) => void;
  /** The signal that ends it, where that is not SIGTERM. */
  terminateSignal?(): NodeJS.Signals;
  /** Returns what cannot be true in it, if anything. */
  takeHeartbeat?(heartbeat: Heartbeat): string | undefined;
  /** Undefined for a session that cannot exist. */
  takeSession?(report: Extract<Report, { id: string }>): WorkerEvent | undefined;
  takeAddress?(address: string): void;
  /** Whether it is busy with anything but its connections. Otherwise its having children says so. */
  hasWorkAside?(heartbeat: Heartbeat): boolean;
  afterAdmission?(): void;
  beforeWithdrawal?(): void;
  /** The worker counts as ended only after this. */
  afterExit?(): Promise<void> | void;
}
