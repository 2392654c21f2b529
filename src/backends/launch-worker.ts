import type { PoolKind, WorkerEvent, WorkerOrder } from '../../machines/effects.ts';
import type { Backend } from './backend.ts';
import type { CheckedReport } from './reports.ts';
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
  supply: WorkerSupply,
  emit: (event: WorkerEvent) => void,
) {
  const gate = backend.gates[kind];
  const sessions = new Set<string>();
  // A lowered limit does not end the sessions that are open.
  let mostSessions = 0;
  let worker: WorkerProcess | undefined;
  let calledOff = false;

  function take(process: WorkerProcess, report: CheckedReport) {
    switch (report.type) {
      case 'ready':
        return emit({ type: 'READY' });
      case 'pulse':
        gate.noteLoad(process, report, backend.tenant.settings.limits.cgi_concurrency);
        return emit({ type: 'PULSE' });
      case 'log':
        return backend.log(report.lines);
      case 'sessionOpened':
        mostSessions = Math.max(mostSessions, backend.tenant.settings.limits.wsx_sessions);
        if (kind !== 'wsx' || sessions.has(report.id) || sessions.size >= 2 * mostSessions + 1024) {
          return emit({ type: 'FAULTY', reason: 'it reported a session that cannot exist' });
        }
        sessions.add(report.id);
        return emit({ type: 'SESSION_OPENED', session: report.id, program: report.program, pid: report.pid });
      default:
        if (report.type === 'sessionEnded') sessions.delete(report.id);
        return emit({ type: sessionEvents[report.type], session: report.id });
    }
  }

  function employ(process: WorkerProcess, started: () => void): void {
    worker = process;
    backend.workers.add(process);
    process.listener = {
      report(report) {
        if (report.type === 'ready') started();
        take(process, report);
      },
      faulty: (reason) => emit({ type: 'FAULTY', reason }),
      exited(reason) {
        started();
        backend.workers.delete(process);
        backend.withdraw(gate, process);
        for (const socket of process.takeBack()) gate.accept(socket);
        emit({ type: 'EXITED', reason });
      },
    };
    process.send({ type: 'assign', role: { kind }, owner: backend.tenant.owner, settings: backend.workerSettings });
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
    else if (order.type === 'ADMIT') backend.admit(gate, worker);
    else {
      backend.withdraw(gate, worker);
      if (order.type === 'KILL') worker.kill();
      else worker.send({ type: 'drain', spareJobs: order.type === 'RETIRE' });
    }
  };
}
