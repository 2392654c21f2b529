import { existsSync } from 'node:fs';
import type { AnyActorRef } from 'xstate';
import type { Effects, ProcessEvent } from '../../machines/effects.ts';
import { certificateEffects } from '../acme/certificate-effects.ts';
import { Backends } from '../backends/backends.ts';
import { launchWorker } from '../backends/launch-worker.ts';
import { WorkerSupply } from '../backends/worker-supply.ts';
import type { Outcome, Reply } from '../control/protocol.ts';
import type { Dashboard } from '../dashboard/dashboard.ts';
import { codeOf, Failure, messageOf } from '../errors/failure.ts';
import { Metrics } from '../inspect/metrics.ts';
import { NginxMaster } from '../nginx/process/nginx-master.ts';
import { notifySystemd } from '../os/notify-systemd.ts';
import { endAllDescendants } from '../os/strays.ts';
import { layoutOf } from '../settings/layout.ts';
import type { Options } from '../settings/options.ts';
import { HomeWatcher } from '../sites/home-watcher.ts';
import { RunRoot } from '../tmpfs/run-root.ts';
import { Configurations } from './configurations.ts';
import { endSurvivors } from './end-survivors.ts';
import { launchText } from './launch-text.ts';
import type { Log } from './logger.ts';
import { ProcessRecord, type RecordedProcess, readSurvivors } from './process-record.ts';
import type { RunFolder } from './run-folder.ts';

export type Instance = ReturnType<typeof createInstance>;

export interface ReloadRequest {
  options: Partial<Options>;
  respond(reply: Reply<Outcome>): void;
}

/** The real effects of one instance, and the records that they keep outside the actors. */
export function createInstance(
  options: Options,
  runFolder: RunFolder,
  log: Log,
  dashboard: Dashboard,
  onServing: (outcome: Outcome) => void,
) {
  const layout = layoutOf(options);
  const runRoot = new RunRoot(options);
  const record = new ProcessRecord(layout, options);
  const backends = new Backends(layout);
  const configurations = new Configurations(options, backends);
  const supply = new WorkerSupply((pid) => record.add('child', pid));
  const nginx = new NginxMaster(layout, (message) => log.warn(message));
  const watcher = new HomeWatcher();
  const metrics = new Metrics();
  const requests = new Map<number, ReloadRequest>();
  const nextTries = new WeakMap<AnyActorRef, Date>();
  /** What a dead supervisor left. It serves until its successor's configuration is ready. */
  let oldNginx: RecordedProcess[] = [];
  let planning: Promise<unknown> | undefined;
  const trouble: { reload?: string } = {};

  function answer(tickets: number[], reply: Reply<Outcome>): void {
    for (const ticket of tickets) {
      requests.get(ticket)?.respond(reply);
      requests.delete(ticket);
    }
  }

  const recording = (role: RecordedProcess['role'], emit: (event: ProcessEvent) => void) => (event: ProcessEvent) => {
    if (event.type === 'SPAWNED') record.add(role, event.pid);
    emit(event);
  };

  const effects: Effects = {
    mount: () => configurations.mountWith((options) => runRoot.acquire(options)),
    remount: () =>
      configurations.mountWith((options, home) => runRoot.adjust(options, home, configurations.givesTmpfs)),
    unmount: () => runRoot.release(),

    watchSpace(emit) {
      const timer = setInterval(() => emit({ type: runRoot.shortage ? 'SHORT' : 'AMPLE' }), 2000);
      return () => clearInterval(timer);
    },
    reportShortage: () => log.warn(runRoot.shortage),
    async claim() {
      runFolder.lock();
      const survivors = readSurvivors(layout)?.processes ?? [];
      if (survivors.length > 0) log.warn('Taking over from a supervisor that died');
      oldNginx = survivors.filter(({ role }) => role === 'nginx');
      await endSurvivors(survivors.filter(({ role }) => role !== 'nginx'));
      for (const { role, pid } of [...oldNginx, { role: 'supervisor', pid: process.pid } as const])
        record.add(role, pid);
      runFolder.empty({ keepLock: true });
      await runFolder.furnish();
    },
    beginReload: (tickets) => configurations.want(tickets.map((ticket) => requests.get(ticket)?.options ?? {})),
    plan(signal) {
      log.reopen();
      const plan = (async () => {
        watcher.notePlan(configurations.wanted);
        await runFolder.furnish();
        const ready = await configurations.plan(signal);
        await dashboard.prepare(configurations.wanted);
        await endSurvivors(oldNginx.splice(0));
        return ready;
      })().catch((error) => {
        throw codeOf(error) === 'ENOSPC'
          ? new Failure(runRoot.shortage ?? `A disk is full (${messageOf(error)}). Make room on it.`)
          : error;
      });
      planning = plan.catch(() => {});
      return plan;
    },
    commit(tickets) {
      if (configurations.current) metrics.countReload('success');
      const outcome = { ...configurations.commit(), dashboard: dashboard.commit(configurations.options) };
      outcome.notices.push(...runRoot.notices);
      trouble.reload = undefined;
      runFolder.setReady(true);
      notifySystemd('READY=1');
      record.setOptions(configurations.options);
      const urls = [...outcome.sites.flatMap((site) => site.urls), ...outcome.defaultUrls];
      log.info({ generation: configurations.current?.number, urls }, 'Serving');
      for (const notice of outcome.notices) log.warn(notice);
      for (const { name, problems } of outcome.sites) for (const problem of problems) log.warn({ site: name }, problem);
      answer(tickets, { answer: outcome });
      onServing(outcome);
      supply.keepSpare(20);
    },
    reject(reason, tickets) {
      trouble.reload = `The last reload failed: ${reason}`;
      log.error(trouble.reload);
      answer(tickets, { error: `${reason}\nThe running configuration stays in force.` });
      metrics.countReload('failure');
      dashboard.dropCandidate();
      configurations.dropCandidate();
    },
    discard() {
      trouble.reload = undefined;
      configurations.dropCandidate();
    },
    announceQuit() {
      runFolder.setReady(false);
      notifySystemd('STOPPING=1');
    },
    watchHomes: (emit) =>
      watcher.watch(
        () => configurations.options,
        () => emit({ type: 'HOMES_CHANGED' }),
      ),
    turnAway: (tickets) => answer(tickets, { error: 'jsite is quitting', leaving: true }),
    watchRunFolder(emit) {
      let looksDamaged = 0;
      const timer = setInterval(() => {
        looksDamaged = runFolder.isWhole && existsSync(layout.sockets) ? 0 : looksDamaged + 1;
        // At once, and if that does not mend it, now and then.
        if (looksDamaged % 10 !== 1) return;
        log.warn(`Files are missing from ${layout.runFolder}; making them again`);
        emit({ type: 'RUN_FOLDER_DAMAGED' });
      }, 500);
      return () => clearInterval(timer);
    },
    async sweep() {
      supply.close();
      // A plan that was called off may still be writing into the run folder.
      await Promise.all([endAllDescendants(), endSurvivors(oldNginx.splice(0)), planning]);
      await endAllDescendants();
      if (!runFolder.isClaimed) return;
      configurations.dropAll();
      runFolder.empty({ keepLock: false });
      record.remove();
    },

    launchNginx: (number, emit) => nginx.launch(configurations.numbered(number), recording('nginx', emit)),
    reloadNginx: (number, signal) => nginx.reload(configurations.numbered(number), signal),
    launchText: (_, emit) => launchText(options.stateDir, layout.textSocket, recording('child', emit)),
    launchWorker({ site, kind }, emit) {
      const backend = backends.get(site);
      if (!backend) throw new Error(`${site} has no backend`);
      return launchWorker(backend, kind, { supply, metrics }, emit);
    },
    watchTraffic(site, kind, emit) {
      const backend = backends.get(site);
      if (backend) backend.hasActor = true;
      backend?.gateOf(kind).watch(emit);
    },
    ...certificateEffects(backends, configurations),
    releaseSite(site) {
      const name = backends.forget(site);
      if (name) metrics.forget(name);
    },

    reportFailure({ actor, site, restarts: { reason, waitMs } }) {
      const child = actor.id;
      metrics.countRestart(child, site && backends.get(site)?.tenant.name);
      nextTries.set(actor, new Date(Date.now() + waitMs));
      const wait = waitMs < 60_000 ? `${waitMs} ms` : `${Math.round(waitMs / 60_000)} minutes`;
      const message = `${child === 'cgi' || child === 'wsx' ? `The ${child} worker` : child} failed: ${reason}. Next try in ${wait}.`;
      log.error({ site, child, reason, waitMs }, message);
      if (site) backends.get(site)?.log([message]);
    },
    reportDefect: (actor, err) => log.error({ actor, err }, `jsite hit an error of its own in ${actor}: ${err}`),
  };

  return { effects, requests, configurations, backends, runRoot, nextTries, trouble, metrics, dashboard, log };
}
