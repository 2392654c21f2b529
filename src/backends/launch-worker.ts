import { type PoolKind, servicePrefix, type WorkerEvent, type WorkerOrder } from '../../machines/effects.ts';
import type { Metrics } from '../inspect/metrics.ts';
import { asOwner } from '../os/as-owner.ts';
import { removeSocket, serviceRole } from '../service/service-role.ts';
import type { Role } from '../worker/protocol.ts';
import type { Backend } from './backend.ts';
import { mostHeld } from './gate.ts';
import type { CheckedReport } from './reports.ts';
import { SessionClaims } from './session-claims.ts';
import type { WorkerProcess } from './worker-process.ts';
import type { WorkerSupply } from './worker-supply.ts';

const sessionEvents = {
  sessionDisconnected: 'SESSION_DISCONNECTED',
  sessionExited: 'SESSION_EXITED',
  sessionEnded: 'SESSION_ENDED',
} as const;

/** Gives a worker machine its process: reports become events, and orders become commands. */
export function launchWorker(
  backend: Backend,
  kind: PoolKind,
  { supply, metrics }: { supply: WorkerSupply; metrics: Metrics },
  emit: (event: WorkerEvent) => void,
) {
  const gate = backend.gateOf(kind);
  const role: Role =
    kind === 'cgi' || kind === 'wsx' ? { kind } : serviceRole(backend.tenant, kind.slice(servicePrefix.length));
  const sessions = new SessionClaims();
  let worker: WorkerProcess | undefined;
  let calledOff = false;
  /** The requests that fail if it dies now. */
  let inHand = 0;

  function take(process: WorkerProcess, report: CheckedReport) {
    switch (report.type) {
      case 'ready':
        return emit({ type: 'READY' });
      case 'pulse': {
        gate.noteLoad(process, report, backend.tenant.settings.limits.cgi_concurrency);
        if (kind === 'cgi') metrics.countRequests(backend.tenant.name, report.finished);
        inHand = Math.min(report.running + report.queued, report.open, mostHeld);
        const pid = sessions.foreignPid(process.pid);
        return emit(
          pid === undefined
            ? { type: 'PULSE' }
            : { type: 'FAULTY', reason: `it claimed process ${pid}, which is not its own` },
        );
      }
      case 'log':
        return backend.log(report.lines);
      case 'sessionOpened':
        if (kind !== 'wsx' || !sessions.open(report.id, report.pid, backend.tenant.settings.limits.wsx_sessions)) {
          return emit({ type: 'FAULTY', reason: 'it reported a session that cannot exist' });
        }
        metrics.countSession(backend.tenant.name);
        return emit({ type: 'SESSION_OPENED', session: report.id, program: report.program, pid: report.pid });
      default:
        if (report.type === 'sessionExited') sessions.exited(report.id);
        if (report.type === 'sessionEnded') sessions.ended(report.id);
        return emit({ type: sessionEvents[report.type], session: report.id });
    }
  }

  function employ(process: WorkerProcess, started: () => void): void {
    worker = process;
    backend.workers.add(process);
    process.listener = {
      report(report) {
        // Not only once it is ready: a slow service must not keep other sites' workers from starting.
        started();
        take(process, report);
      },
      faulty: (reason) => emit({ type: 'FAULTY', reason }),
      exited(reason) {
        started();
        if (role.kind === 'service') asOwner(backend.tenant.owner, () => removeSocket(role));
        if (kind === 'cgi') metrics.countRequests(backend.tenant.name, Array(inHand).fill([502]));
        backend.workers.delete(process);
        backend.withdraw(gate, process);
        for (const socket of process.takeBack()) gate.accept(socket);
        emit({ type: 'EXITED', reason });
      },
    };
    process.send({ type: 'assign', role, owner: backend.tenant.owner, settings: backend.workerSettings });
    if (process.pid !== undefined) emit({ type: 'SPAWNED', pid: process.pid });
  }

  supply
    .request((takeWorker) => new Promise((started) => (calledOff ? started() : employ(takeWorker(), started))))
    .catch((error) => emit({ type: 'EXITED', reason: `it could not be started: ${error}` }));

  return (order: WorkerOrder): void => {
    if (!worker) {
      calledOff = true;
      emit({ type: 'EXITED', reason: 'it was no longer needed' });
    } else if (order.type === 'ORDER') worker.send({ type: 'session', id: order.session, order: order.order });
    else if (order.type === 'HANG_UP') worker.send({ type: 'hangUp' });
    else if (order.type === 'ADMIT') backend.admit(gate, worker);
    else {
      backend.withdraw(gate, worker);
      if (order.type === 'KILL') worker.kill('SIGKILL');
      else if (order.type === 'TERMINATE') worker.kill('SIGTERM');
      else worker.send({ type: 'drain', spareJobs: order.type === 'RETIRE' && role.kind !== 'service' });
    }
  };
}
