import type { AnyActorRef } from 'xstate';
import type { HelperName } from '../../machines/effects.ts';
import type { Outcome, Reply } from '../contracts/control.ts';
import { layoutOf } from '../contracts/layout.ts';
import type { Options } from '../contracts/options.ts';
import { ProcessRecord, type RecordedProcess } from '../contracts/process-record.ts';
import { Backends } from './backends/backends.ts';
import { WorkerSupply } from './backends/worker-supply.ts';
import { Configurations } from './configurations.ts';
import type { Dashboard } from './dashboard/dashboard.ts';
import type { Helper } from './helper.ts';
import { Metrics } from './inspect/metrics.ts';
import type { Log } from './logger.ts';
import type { RunFolder } from './run-folder.ts';
import { RunRoot } from './tmpfs/run-root.ts';

export type Instance = ReturnType<typeof createInstance>;

export interface ReloadRequest {
  options: Partial<Options>;
  respond(reply: Reply<Outcome>): void;
}

/** What a dead supervisor left. Its nginx serves until the successor's configuration is ready. */
interface Takeover {
  oldNginx: RecordedProcess[];
}

interface LastReload {
  planning?: Promise<unknown>;
  failure?: string;
}

/** The records that one instance's effects keep outside the actors. */
export function createInstance(options: Options, runFolder: RunFolder, log: Log, dashboard: Dashboard) {
  const layout = layoutOf(options);
  const record = new ProcessRecord(layout, options);
  const backends = new Backends(layout);
  const takeover: Takeover = { oldNginx: [] };
  const lastReload: LastReload = {};
  return {
    layout,
    log,
    runFolder,
    dashboard,
    record,
    backends,
    takeover,
    lastReload,
    runRoot: new RunRoot(options),
    configurations: new Configurations(options, backends),
    supply: new WorkerSupply((pid) => record.add('child', pid)),
    helpers: {} as Record<HelperName, Helper<unknown, unknown>>,
    metrics: new Metrics(),
    requests: new Map<number, ReloadRequest>(),
    nextTries: new WeakMap<AnyActorRef, Date>(),
  };
}
