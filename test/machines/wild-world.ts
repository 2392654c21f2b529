import { setImmediate } from 'node:timers/promises';
import { createActor, SimulatedClock } from 'xstate';
import { assemble } from '../../machines/assemble.ts';
import { treeOf } from '../../src/supervisor/inspect/actor-view.ts';

export const graceMs = 4000;
export const drainMs = 3000;
const stepMs = 250;
/** A helper that a file system holds is replaced at once, and left to the sweep. */
export const killWaitOf = (kind) => (kind === 'helper' ? 250 : 5000);

/** The whole tree over fake effects, where nothing happens until a move makes it: no effect settles, and no process answers. */
export function wildWorld(inspect) {
  const clock = new SimulatedClock();
  const world = {
    processes: [],
    pending: [],
    traffic: [],
    watchers: [],
    answers: [],
    reloads: [],
    defects: [],
    now: 0,
  };
  let generation = 0;

  const effect = (resultOf) => () =>
    new Promise((resolve, reject) => {
      world.pending.push({
        succeed: (choice) => resolve(resultOf?.(choice)),
        fail: () => reject(new Error('refused')),
      });
    });
  const siteOf = (id, choice) => ({
    id,
    name: id,
    health: ['serving', 'stale', 'unavailable'][choice % 3],
    idleMs: 2000,
    graceMs,
    mostWorkers: 2,
    services:
      choice % 4
        ? {
            'service-app': {
              revision: String(choice % 3),
              idleMs: choice % 4 === 1 ? 2000 : null,
              runsAlone: choice % 4 === 2,
            },
          }
        : {},
    certificate: choice % 5 ? 'ca' : null,
  });
  const launch = (kind) => (input, emit) => {
    const process = {
      kind: input === 'text' ? input : (input?.kind ?? kind),
      orders: [],
      sessions: 0,
      alive: true,
      isReady: false,
      emit,
    };
    process.exit = () => {
      process.alive = false;
      emit({ type: 'EXITED', reason: 'it ended' });
    };
    world.onLaunch?.(process);
    world.processes.push(process);
    if (!(world.isCrowded && input?.site)) emit({ type: 'SPAWNED', pid: world.processes.length });
    return ({ type }) => {
      process.orders.push(type);
      if (type === 'KILL') process.killedAt ??= world.now;
    };
  };
  const watch = (type) => (emit) => {
    world.watchers.push(() => emit({ type }));
    return () => {};
  };
  const answer = (tickets) => world.answers.push(...tickets);

  const effects = {
    ...Object.fromEntries(
      ['discard', 'announceQuit', 'dismissSurvivors', 'releaseSite', 'reportFailure', 'reportShortage'].map((name) => [
        name,
        () => {},
      ]),
    ),
    ...Object.fromEntries(
      [
        'remount',
        'unmount',
        'claim',
        'prepareHandoff',
        'handOver',
        'takeOverFromNginx',
        'reloadNginx',
        'replaceNginx',
      ].map((name) => [name, effect()]),
    ),
    mount: effect(() => 'mounted'),
    sweep() {
      world.unsweptAtSweep = world
        .living()
        .filter(({ kind, killedAt }) => killedAt === undefined || world.now - killedAt < killWaitOf(kind));
      return effect()();
    },
    plan: effect((choice) => ({
      generation: ++generation,
      needsRestart: choice % 4 === 1,
      isUnchanged: choice % 3 === 1,
      graceMs,
      drainMs: choice % 2 ? drainMs : 0,
      // As in jsite, a site that has gone comes back under another id.
      sites: [siteOf('a', choice), ...(choice % 3 ? [siteOf(`b${generation}`, choice + 1)] : [])],
    })),
    checkCertificate: effect((choice) => ({
      dueInMs: (choice % 2) * 5000,
      ariInMs: (choice % 5) * 5000,
      isServed: choice % 3 > 0,
    })),
    consultAuthority: effect(() => {}),
    orderCertificate: effect((choice) =>
      choice % 2 ? undefined : { reason: 'down', counted: false, retryAfterMs: 0 },
    ),
    beginReload: (tickets) => world.reloads.push(tickets),
    commit: answer,
    reject: (_, tickets) => answer(tickets),
    turnAway: answer,
    watchRunFolder: watch('RUN_FOLDER_DAMAGED'),
    watchHomes: watch('HOMES_CHANGED'),
    watchSpace: watch('SHORT'),
    launchNginx: launch('nginx'),
    launchHelper: launch('helper'),
    watchDemand: (_name, emit) => world.traffic.push(emit),
    launchWorker: launch(),
    watchTraffic: (_site, _kind, emit) => world.traffic.push(emit),
    reportDefect: (_, error) => world.defects.push(error),
  };
  const root = createActor(assemble(effects), { clock, inspect });
  root.subscribe({ error() {} });

  return Object.assign(world, {
    root: root.start(),
    actors: () => treeOf(root),
    living: (kind) => world.processes.filter((process) => process.alive && (!kind || process.kind === kind)),
    /** In steps, since the clock fires one link of a chain of delays at a time. */
    pass(ms) {
      for (const end = world.now + ms; world.now < end; clock.increment(stepMs)) world.now += stepMs;
    },
    leap(ms) {
      world.now += ms;
      clock.increment(ms);
    },
    /** Everything that waits goes well: effects succeed, and processes get ready or end as they were told. */
    async behave(choice) {
      for (const each of world.pending.splice(0)) each.succeed(choice);
      for (const process of world.living()) {
        if (process.orders.some((type) => /STOP|RETIRE|TERMINATE|KILL/.test(type))) process.exit();
        else process.emit({ type: process.isReady ? 'HEARTBEAT' : 'READY' });
        process.isReady = true;
      }
      await setImmediate();
    },
  });
}
