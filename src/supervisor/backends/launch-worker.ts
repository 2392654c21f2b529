import type { PoolKind, WorkerEvent, WorkerOrder } from '../../../machines/effects.ts';
import { messageOf } from '../../errors/failure.ts';
import { printable } from '../../errors/printable.ts';
import type { ProcessRecord } from '../../storage/process-record.ts';
import type { Cgroups } from '../cgroups/cgroups.ts';
import type { Clerk } from '../clerk.ts';
import type { Metrics } from '../inspect/metrics.ts';
import type { Place } from './awake-workers.ts';
import type { Backend } from './backend.ts';
import type { CheckedReport } from './reports.ts';
import { canSleep } from './service-plans.ts';
import { handlingOf } from './worker-kinds.ts';
import type { WorkerProcess } from './worker-process.ts';
import type { WorkerSupply } from './worker-supply.ts';

interface Parts {
  supply: WorkerSupply;
  metrics: Metrics;
  helpers: { clerk: Clerk };
  cgroups: Cgroups;
  record: ProcessRecord;
}

/** Gives a worker machine its process: reports become events, and orders become commands. */
export function launchWorker(
  backend: Backend,
  kind: PoolKind,
  { supply, metrics, helpers, cgroups, record }: Parts,
  emit: (event: WorkerEvent) => void,
) {
  const gate = backend.gateOf(kind);
  const handling = handlingOf(backend, kind, metrics);
  const { role } = handling;
  const { uid } = backend.tenant.owner;
  let worker: WorkerProcess | undefined;
  let place: Place | undefined;
  let endRun: (() => void) | undefined;
  let calledOff = false;
  let wasAdmitted = false;

  gate.waiting.onGivenUp = (count, why) => {
    const subject = role.kind === 'service' ? role.label : `The ${kind} worker`;
    const requests = count === 1 ? '' : ` to ${count} requests`;
    helpers.clerk.log(backend.tenant, [`${subject} ${why} (answered 502${requests})`]);
    if (kind === 'cgi') metrics.countRequests(backend.tenant.name, Array(count).fill([502]));
  };

  function end(reason: string): void {
    if (!wasAdmitted && !calledOff) gate.waiting.noteFailedStart(reason);
    emit({ type: 'EXITED', reason });
  }

  function vacate(): void {
    place?.free();
    endRun?.();
    endRun = undefined;
  }

  function withdraw(process: WorkerProcess): void {
    place?.leave();
    handling.beforeWithdrawal?.();
    backend.withdraw(gate, process);
  }

  function admit(process: WorkerProcess): void {
    wasAdmitted = true;
    backend.admit(gate, process);
    handling.afterAdmission?.();
  }

  function take(process: WorkerProcess, report: CheckedReport) {
    switch (report.type) {
      case 'ready':
        return emit({ type: 'READY' });
      case 'doubt':
        return emit({ type: 'DOUBT', reason: printable(report.reason) });
      case 'holdsPort':
        return handling.takeAddress?.(report.address);
      case 'failing':
        return withdraw(process);
      case 'pulse': {
        // Falling asleep, too, leaves a run that may take minutes to finish.
        const hasChildren =
          (handling.hasWorkAside?.(report) ?? report.hasChildren) || !supply.replaced.hasRoom(uid, gate);
        gate.noteLoad(process, { ...report, hasChildren }, backend.tenant.settings.limits.cgi_concurrency);
        const reason = handling.takePulse?.(report, process.pid);
        return emit(reason ? { type: 'FAULTY', reason } : { type: 'PULSE' });
      }
      case 'log':
        return helpers.clerk.log(backend.tenant, report.lines);
      default:
        return emit(
          handling.takeSession?.(report) ?? { type: 'FAULTY', reason: 'it reported a session that cannot exist' },
        );
    }
  }

  function employ(takeWorker: () => WorkerProcess, started: () => void): void {
    const cgroup = cgroups.tree?.openSite(backend.tenant).path;
    const process = takeWorker();
    worker = process;
    record.add('worker', [process.pid], backend.tenant);
    backend.workers.add(process);
    process.kept = handling.kept;
    process.listener = {
      report(report) {
        // Not only once it is ready: a slow service must not keep other sites' workers from starting.
        started();
        take(process, report);
      },
      faulty: (reason) => emit({ type: 'FAULTY', reason }),
      async exited(reason) {
        // A late report must not get it admitted.
        process.listener = undefined;
        started();
        vacate();
        backend.workers.delete(process);
        withdraw(process);
        for (const socket of process.takeBack()) gate.accept(socket);
        await handling.afterExit?.();
        end(reason);
      },
    };
    process.send({ type: 'assign', role, cgroup, owner: backend.tenant.owner, settings: backend.workerSettings });
    if (process.pid !== undefined) emit({ type: 'SPAWNED', pid: process.pid });
  }

  async function start(): Promise<void> {
    const sleeps = canSleep(backend.tenant.settings, kind);
    if (role.kind === 'service') endRun = await supply.replaced.add(uid, gate);
    await supply.request(
      uid,
      () => (sleeps && !calledOff ? gate : undefined),
      async (takeWorker, given) => {
        place = given;
        if (calledOff) vacate();
        else await new Promise<void>((started) => employ(takeWorker, started));
      },
    );
  }

  start().catch((error) => {
    vacate();
    end(`it could not be started: ${messageOf(error)}`);
  });

  return (order: WorkerOrder): void => {
    if (!worker) {
      calledOff = true;
      end('it was no longer needed');
    } else if (order.type === 'ORDER') worker.send({ type: 'session', id: order.session, order: order.order });
    else if (order.type === 'HANG_UP') worker.send({ type: 'hangUp' });
    else if (order.type === 'ADMIT') admit(worker);
    else {
      withdraw(worker);
      if (order.type === 'KILL') worker.kill('SIGKILL');
      else if (order.type === 'TERMINATE') worker.kill('SIGTERM');
      else worker.send({ type: 'drain', spareJobs: order.type === 'RETIRE' && role.kind !== 'service' });
    }
  };
}
