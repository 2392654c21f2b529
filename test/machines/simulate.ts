import { setImmediate } from 'node:timers/promises';
import { createActor, SimulatedClock } from 'xstate';
import { assemble } from '../../machines/assemble.ts';

/** The whole tree over fake effects. Processes get ready at once, and end when told to unless `stubborn`. */
export async function simulate(overrides = {}, input = undefined) {
  const clock = new SimulatedClock();
  const world = { calls: [], processes: [], traffic: {}, waits: [], defects: [], stubborn: false };
  let generation = 0;
  const launch = (kind) => (input, emit) => {
    const process = { kind: input === 'text' ? input : (input?.kind ?? kind), input, emit, orders: [], alive: true };
    process.exit = (reason, wasKilled) => {
      process.alive = false;
      emit({ type: 'EXITED', reason, wasKilled });
    };
    world.processes.push(process);
    emit({ type: 'SPAWNED', pid: world.processes.length });
    emit({ type: 'READY' });
    return (order) => {
      process.orders.push(order.order ?? order.type);
      if (order.type === 'KILL' || (/STOP|RETIRE/.test(order.type) && !world.stubborn)) process.exit(order.type);
    };
  };
  const noted = [
    'announceQuit',
    'discard',
    'remount',
    'unmount',
    'claim',
    'sweep',
    'beginReload',
    'commit',
    'reject',
    'turnAway',
    'reloadNginx',
    'replaceNginx',
    'takeOverFromNginx',
    'prepareHandoff',
    'handOver',
    'dismissSurvivors',
    'releaseSite',
  ];
  const sites = [{ id: 'a', health: 'serving', idleMs: 5000, graceMs: 4000, mostWorkers: 2, services: {} }];
  const effects = {
    ...Object.fromEntries(noted.map((name) => [name, async (...words) => world.calls.push([name, ...words])])),
    mount: async () => 'mounted',
    plan: async () => ({ generation: ++generation, needsRestart: false, graceMs: 4000, sites }),
    watchHomes: () => () => {},
    watchSpace: () => () => {},
    watchRunFolder: () => () => {},
    launchNginx: launch('nginx'),
    launchHelper: launch('helper'),
    watchDemand: () => {},
    launchWorker: launch(),
    watchTraffic: (_site, kind, emit) => {
      world.traffic[kind] = emit;
    },
    reportFailure: ({ restarts }) => world.waits.push(restarts.waitMs),
    reportDefect: (_actor, error) => world.defects.push(error),
    ...overrides,
  };
  const root = createActor(assemble(effects), { clock, input }).start();
  await setImmediate();
  return Object.assign(world, {
    root,
    living: (kind) => world.processes.filter((process) => process.alive && (!kind || process.kind === kind)),
    callsOf: (wanted) => world.calls.filter(([name]) => name === wanted).map(([, first]) => first),
    /** In small steps, since the clock fires one link of a chain of delays at a time. */
    async pass(ms = 0) {
      for (let passed = 0; passed < ms; passed += 50) clock.increment(50);
      await setImmediate();
    },
  });
}
