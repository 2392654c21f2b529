import {
  isServiceKind,
  type PoolKind,
  servicePrefix,
  type WorkerEvent,
  type WorkerOrder,
} from '../../../machines/effects.ts';
import { serviceFailedCode } from '../../contracts/worker.ts';
import { maxReportBytes, type Report, workerReport } from '../../contracts/worker-reports.ts';
import { messageOf } from '../../errors/failure.ts';
import { printable } from '../../errors/printable.ts';
import { readJsonLines } from '../../ipc/json-lines.ts';
import type { ProcessRecord } from '../../storage/process-record.ts';
import type { Cgroups } from '../cgroups/cgroups.ts';
import { type Child, unreadable } from '../children/child.ts';
import type { Clerk } from '../clerk.ts';
import type { Metrics } from '../inspect/metrics.ts';
import type { AwakeSlot } from './awake-workers.ts';
import type { Backend } from './backend.ts';
import type { Hooks } from './kinds/hooks.ts';
import { phpHooks } from './kinds/php.ts';
import { cgiHooks, wsxHooks } from './kinds/programs.ts';
import { serviceHooks } from './kinds/service.ts';
import type { PoolMember } from './pool.ts';
import { canSleep } from './service-plans.ts';
import { refuseConnections, startWorker } from './worker-process.ts';
import type { WorkerSupply } from './worker-supply.ts';

interface Parts {
  supply: WorkerSupply;
  metrics: Metrics;
  helpers: { clerk: Clerk };
  cgroups: Cgroups;
  record: ProcessRecord;
}

interface RunningWorker extends PoolMember {
  child: Child;
  hooks: Hooks;
}

function hooksFor(backend: Backend, kind: PoolKind, child: Child, metrics: Metrics): Hooks {
  const { pid } = child;
  if (pid === undefined) throw new Error('the system refused a new process');
  if (kind === 'cgi') return cgiHooks(backend, metrics);
  if (kind === 'wsx') return wsxHooks(backend, pid, metrics);
  return kind === 'php' ? phpHooks(backend, child, pid) : serviceHooks(backend, kind, pid);
}

/** Gives a worker machine its process: reports become events, and orders become commands. */
export function launchWorker(
  backend: Backend,
  kind: PoolKind,
  { supply, metrics, helpers, cgroups, record }: Parts,
  emit: (event: WorkerEvent) => void,
) {
  const pool = backend.poolOf(kind);
  const { uid } = backend.tenant.owner;
  const fault = (reason: string) => emit({ type: 'FAULTY', reason });
  let worker: RunningWorker | undefined;
  let slot: AwakeSlot | undefined;
  let endRun: (() => void) | undefined;
  let calledOff = false;
  let wasAdmitted = false;

  pool.socket.refuseWaiting = async (why, signal) => {
    const count = await refuseConnections(pool.socket.lend(), signal);
    if (!count) return;
    const subject = isServiceKind(kind) ? kind.replace(servicePrefix, 'service ') : `The ${kind} worker`;
    helpers.clerk.log(backend.tenant, [
      `${subject} ${why} (answered 502${count === 1 ? '' : ` to ${count} requests`})`,
    ]);
    if (kind === 'cgi') metrics.countRequests(backend.tenant.name, Array(count).fill([502]));
  };

  function end(reason: string): void {
    if (!wasAdmitted && !calledOff) pool.socket.noteFailedStart(reason);
    emit({ type: 'EXITED', reason });
  }

  function vacate(): void {
    slot?.free();
    endRun?.();
    endRun = undefined;
  }

  function withdraw(worker: RunningWorker): void {
    slot?.leave();
    worker.hooks.beforeWithdrawal?.();
    backend.withdraw(pool, worker);
  }

  function take(worker: RunningWorker, report: Report) {
    const { hooks, child } = worker;
    switch (report.type) {
      case 'log':
        return helpers.clerk.log(backend.tenant, report.lines);
      case 'ready':
        // A late report must not get a dead one admitted.
        return child.isAlive && emit({ type: 'READY' });
      case 'doubt':
        return emit({ type: 'DOUBT', reason: printable(report.reason) });
      case 'holdsPort':
        return hooks.takeAddress?.(report.address);
      case 'briefSessions':
        return metrics.countSessions(backend.tenant.name, report.count);
      case 'failing':
        return withdraw(worker);
      case 'heartbeat': {
        // One that falls asleep may take minutes to end, so it stays awake while its owner has too many such runs.
        const hasChildren = (hooks.hasWorkAside?.(report) ?? report.hasChildren) || !supply.replaced.hasRoom(uid, pool);
        pool.noteLoad(worker, { ...report, hasChildren }, backend.tenant.settings.limits.cgi_concurrency);
        const lie = hooks.takeHeartbeat?.(report);
        return lie ? fault(lie) : emit({ type: 'HEARTBEAT' });
      }
      default:
        return emit(
          hooks.takeSession?.(report) ?? { type: 'FAULTY', reason: 'it reported a session that cannot exist' },
        );
    }
  }

  /** `started` is called at its first sign of life: a slow service must not keep other sites' workers from starting. */
  function run(child: Child, started: () => void): void {
    const { tenant } = backend;
    const cgroup = cgroups.tree?.openSite(tenant).path;
    const hooks = hooksFor(backend, kind, child, metrics);
    const { role } = hooks;
    const onReport = (report: Report) => {
      started();
      take(running, report);
    };
    const reading = { check: workerReport.parse, longest: maxReportBytes, take: onReport };
    readJsonLines(child.process.stdout, { ...reading, refuse: () => fault(unreadable) });
    const running: RunningWorker = {
      child,
      hooks,
      send: hooks.speakFor?.(onReport, fault) ?? ((each) => child.send(each)),
    };
    worker = running;
    const socket = role.kind === 'service' && !role.runs.path ? undefined : pool.socket.lend();
    startWorker(child, { type: 'work', role, cgroup, owner: tenant.owner, settings: backend.workerSettings }, socket);
    record.add(kind === 'php' ? 'php' : 'worker', [child.pid], tenant);
    backend.workers.add(running);
    void child.exited.then(async ({ code, reason, lastWords }) => {
      started();
      vacate();
      backend.workers.delete(running);
      withdraw(running);
      await hooks.afterExit?.();
      end(code === serviceFailedCode ? lastWords : reason);
    });
    emit({ type: 'SPAWNED', pid: child.pid ?? 0 });
  }

  async function start(): Promise<void> {
    const sleeps = canSleep(backend.tenant.settings, kind);
    if (isServiceKind(kind)) endRun = await supply.replaced.add(uid, pool);
    await supply.request(
      uid,
      () => (sleeps && !calledOff ? pool : undefined),
      async (takeChild, given) => {
        slot = given;
        if (calledOff) return vacate();
        const child = takeChild();
        await new Promise<void>((started) => run(child, started)).finally(() => worker || child.kill());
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
    else if (order.type === 'ADMIT') {
      wasAdmitted = true;
      backend.admit(pool, worker);
      worker.hooks.afterAdmission?.();
    } else {
      withdraw(worker);
      if (order.type === 'KILL') worker.child.kill();
      else if (order.type === 'TERMINATE') worker.child.process.kill(worker.hooks.terminateSignal?.() ?? 'SIGTERM');
      else worker.send({ type: 'drain', spareJobs: order.type === 'RETIRE' && !isServiceKind(kind) });
    }
  };
}
