import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { createActor, createMachine, fromCallback, fromPromise, SimulatedClock } from 'xstate';
import { getStateNodes } from 'xstate/graph';
import { catalogue } from '../../machines/catalogue.ts';
import { certificate } from '../../machines/certificate.ts';
import { helpers } from '../../machines/helpers.ts';
import { keeper } from '../../machines/keeper.ts';
import { helperNames } from '../../machines/process-table.ts';
import { wsxSession } from '../../machines/wsx-session.ts';
import { describe } from './explore.ts';
import { Waits } from './waits.ts';
import { drainMs, graceMs, killWaitOf, wildWorld } from './wild-world.ts';

/** With nothing answering: the drain, nginx's and the sites' grace and unkillable waits, the helpers', the sweep and the unmount. */
const quitDeadlineMs = drainMs + 2 * (graceMs + 5000) + 7000 + 2 * 10_000 + 4000;
const pick = (items, choice) => items[choice % items.length];
const bug = new Error('a bug in an action');

const moves = {
  async behave(world, choice) {
    for (let left = choice % 8; left >= 0; left--) await world.behave(choice);
  },
  succeed: (world, choice) => world.pending.splice(choice % world.pending.length, 1)[0]?.succeed(choice),
  fail: (world, choice) => world.pending.splice(choice % world.pending.length, 1)[0]?.fail(),
  pass: (world, choice) => world.pass(pick([250, 250, 1000, 3000, 6000, 11_000, 125_000], choice)),
  reload: (world) => world.root.send({ type: 'RELOAD', ticket: ++world.tickets }),
  signal: (world, choice) => world.root.send({ type: pick(['SIGHUP', 'SIGUSR1'], choice) }),
  notice: (world, choice) => pick(world.watchers, choice)?.(),
  traffic: (world, choice) =>
    pick(
      world.traffic,
      choice >> 3,
    )?.({
      type: pick(['DEMAND', 'DEMAND', 'DEMAND', 'BUSY', 'IDLE', 'IDLE', 'SATURATED', 'SLACK', 'CROWDED'], choice),
    }),
  /** Minutes in which every process shows life, and none ends. */
  linger(world, choice) {
    for (let left = choice % 4 ? 0 : 65; left > 0; left--) {
      for (const { emit } of world.living()) emit({ type: 'HEARTBEAT' });
      world.pass(5000);
    }
  },
  demand(world) {
    for (const emit of world.traffic.slice()) emit({ type: 'DEMAND' });
  },
  die: (world, choice) => pick(world.living(), choice)?.exit(),
  freeze: (world, choice) => pick(world.living(), choice)?.emit({ type: 'FAULTY', reason: 'frozen' }),
  session(world, choice) {
    const worker = pick(world.living('wsx'), choice >> 2);
    worker?.emit({ type: 'SESSION_OPENED', session: String(++worker.sessions), program: 'chat', pid: 1 });
    worker?.emit({
      type: pick(['HEARTBEAT', 'SESSION_DISCONNECTED', 'SESSION_EXITED', 'SESSION_ENDED'], choice),
      session: String(worker.sessions),
    });
  },
};

/** Makes one actor's next transition throw, as a bug in one of its actions would. */
function crash(world, choice) {
  const actors = world.actors();
  const { ref, view } = pick(actors.slice(1), choice) ?? {};
  if (!ref) return;
  // A reload that the crash cuts short retires the sites that only it had brought.
  const inForce = world.root.getSnapshot().context.plan?.sites.map(({ id }) => id) ?? [];
  const siblings = actors.filter(
    (each) =>
      each.ref._parent === ref._parent &&
      each.ref !== ref &&
      (each.view.machine !== 'site' || inForce.includes(each.view.site)),
  );
  const wasRunning = world.root.getSnapshot().matches('running');
  ref.logic = Object.create(ref.logic, {
    transition: {
      value() {
        throw bug;
      },
    },
  });
  ref.send({ type: 'ANYTHING' });
  world.hasCrashed = true;
  assert.equal(ref.getSnapshot().status, 'error');
  assert.notEqual(world.root.getSnapshot().status, 'error');
  if (wasRunning)
    for (const each of siblings)
      assert.equal(each.ref.getSnapshot().status, 'active', `${view.actor} took ${each.view.actor} along`);
}

const delaysNotFired = new Map(
  catalogue.flatMap((machine) =>
    getStateNodes(machine).flatMap((node) => node.after.map((each) => [describe(each), each])),
  ),
);

function noteDelays({ _transitions = [] }) {
  for (const transition of _transitions) delaysNotFired.delete(describe(transition));
}

async function play(script, allMoves) {
  const world = wildWorld(noteDelays);
  world.tickets = 0;
  world.onLaunch = ({ kind }) => {
    // Only an actor that crashed cannot wait for the process that it has killed, and none waits for one that is unkillable.
    const isAwaited = ({ killedAt }) =>
      killedAt === undefined || (!world.hasCrashed && world.now - killedAt < killWaitOf(kind));
    const others = world.living('nginx').filter(isAwaited);
    if (kind === 'nginx' && others.length > 0) world.defects.push('a second nginx');
  };
  for (const [name, choice] of script) {
    if (world.root.getSnapshot().status !== 'active') break;
    await allMoves[name](world, choice);
    await setImmediate();
  }
  return world;
}

function assertOrderlyEnd(world) {
  assert.equal(world.root.getSnapshot().status, 'done', JSON.stringify(world.root.getSnapshot().value));
  assert.deepEqual(
    world.defects.filter((error) => error !== bug),
    [],
  );
  assert.deepEqual(
    world.answers.toSorted((a, b) => a - b),
    Array.from({ length: world.tickets }, (_, index) => index + 1),
  );
  const abandoned = world.hasCrashed
    ? world.living().filter(({ killedAt }) => killedAt === undefined)
    : world.unsweptAtSweep;
  assert.deepEqual(
    abandoned.map(({ kind }) => kind),
    [],
  );
}

function forScripts(allMoves, numRuns, check) {
  const names = [...Object.keys(allMoves), 'behave', 'behave', 'behave', 'pass', 'traffic'];
  const move = fc.tuple(fc.constantFrom(...names), fc.nat(10_000));
  const script = fc.tuple(fc.nat(3), fc.array(move, { maxLength: 50, size: 'max' }));
  return fc.assert(
    fc.asyncProperty(script, async ([warmth, rest]) =>
      check(await play([...(warmth ? [['behave', 8 * warmth + 7]] : []), ...rest], allMoves)),
    ),
    { seed: 2, numRuns },
  );
}

async function quitUnaided(world) {
  world.root.send({ type: 'SIGTERM' });
  // A takeover in progress is the one thing that a quit waits for, and it has time limits of its own.
  if (world.root.getSnapshot().matches({ starting: 'claiming' })) await world.behave(0);
  world.pass(quitDeadlineMs);
  assertOrderlyEnd(world);
}

test('a quit from any state ends in time, with one nginx at most, every process awaited and every request answered once', () =>
  forScripts(moves, 400, quitUnaided));

test('the same holds when actions throw, and no sibling or root is stopped by that', () =>
  forScripts({ ...moves, crash }, 400, quitUnaided));

test('whatever happened, the tree recovers, and the reloads that wait fold into one', () =>
  forScripts({ ...moves, crash }, 600, async (world) => {
    const { context } = world.root.getSnapshot();
    const [waiting, before] = [context.nextTickets ?? [], world.reloads.length];
    for (let round = 0; round < 40; round++) {
      await world.behave(0);
      world.pass(1000);
    }
    if (world.root.getSnapshot().status === 'done') return assertOrderlyEnd(world);
    assert.deepEqual(
      world.reloads.slice(before).filter((tickets) => tickets.length > 0),
      waiting.length > 0 ? [waiting] : [],
    );
    assert.equal(world.answers.length, world.tickets);
    const states = world.actors().map(({ view }) => `${view.actor} ${view.state}`);
    for (const state of [
      'supervisor running.serving',
      'supervisor/nginx alive.running',
      'supervisor/text alive.running',
    ]) {
      assert.ok(states.includes(state), `${state} in ${states}`);
    }
    assert.equal(world.living('nginx').length, 1);
    assert.ok(states.some((state) => state.startsWith('supervisor/site-a/cgi ')));
  }));

test('a keeper that has served and is not told to quit always has one supervisor, or will within 30 s', () => {
  const exit = (wasKilled) => ({ type: 'EXITED', reason: 'a test', isTidy: false, wasKilled });
  const news = fc.constantFrom(
    { type: 'SERVING' },
    { type: 'LEAVING', isUpgrade: true },
    { type: 'LEAVING', isUpgrade: false },
    { type: 'FAULTY', reason: 'frozen' },
    { type: 'RELOAD_SIGNAL', signal: 'SIGHUP' },
    exit(true),
    exit(false),
  );
  const check = (script) => {
    const clock = new SimulatedClock();
    let supervisors = 0;
    const supervisor = fromCallback(() => {
      assert.equal(++supervisors, 1);
      return () => supervisors--;
    });
    const actor = createActor(keeper.provide({ actors: { supervisor } }), { clock, inspect: noteDelays }).start();
    actor.send({ type: 'SERVING' });
    for (const step of script) typeof step === 'number' ? clock.increment(step) : actor.send(step);
    for (let passed = 0; passed < 30_000; passed += 5000) clock.increment(5000);
    assert.deepEqual([actor.getSnapshot().status, supervisors], ['active', 1]);
  };
  fc.assert(fc.property(fc.array(fc.oneof(news, fc.nat(12_000)), { maxLength: 40 }), check), { seed: 2 });
});

const waits = new Waits();

function assertWaitsEnd(world) {
  const actors = () => world.actors().map(({ ref }) => ref);
  assert.deepEqual(waits.endless(actors, world.leap), []);
}

test('when nothing answers any more, every wait in the tree ends', () => {
  const more = {
    quit: (world, choice) => choice % 3 === 0 && world.root.send({ type: choice % 2 ? 'LEAVE' : 'QUIT' }),
    crowd: (world, choice) => Object.assign(world, { isCrowded: choice % 4 === 0 }),
  };
  return forScripts({ ...moves, ...more }, 80, assertWaitsEnd);
});

test('so do those for the first nginx and text server, and for a background worker that is being replaced', async () => {
  assertWaitsEnd(await play(Array(3).fill(['succeed', 0]), moves));

  const starting = await play(Array(3).fill(['succeed', 0]), moves);
  starting.living('nginx')[0].emit({ type: 'READY' });
  assertWaitsEnd(starting);

  // The choice of 2 makes the site's service a background worker.
  const running = await play([...Array(3).fill(['succeed', 2]), ['behave', 2]], moves);
  running.root.getSnapshot().children['site-a'].send({ type: 'RESTART', member: 'service-app' });
  assertWaitsEnd(running);
});

/** The waits of a machine that stands alone, which have not ended days after these events. */
async function endlessAfter(machine, events) {
  const clock = new SimulatedClock();
  const actor = createActor(machine, { clock, input: {}, inspect: noteDelays }).start();
  for (const type of events) actor.send({ type, reason: 'a test' });
  await setImmediate();
  return waits.endless(
    () => (actor.getSnapshot().status === 'active' ? [actor] : []),
    (ms) => clock.increment(ms),
  );
}

test("so does every wait of the keeper's, and that for a client who takes no output", async () => {
  assert.deepEqual(await endlessAfter(wsxSession.provide({ actions: { order() {} } }), ['SESSION_EXITED']), []);
  for (const events of [[], ['QUIT_SIGNAL'], ['SERVING', 'LEAVING'], ['SERVING', 'QUITTING'], ['SERVING', 'FAULTY']])
    assert.deepEqual(await endlessAfter(keeper, events), [], events.join());
});

test('and those for a helper that cannot be killed, and for a keeper that takes no handoff', async () => {
  for (const name of helperNames.filter((each) => each !== 'text'))
    assert.deepEqual(await endlessAfter(helpers[name], ['DEMAND', 'FAULTY']), []);
  const world = await play([...Array(3).fill(['succeed', 0]), ['behave', 0]], moves);
  world.root.send({ type: 'LEAVE' });
  await world.behave(0);
  assert.ok(world.root.getSnapshot().matches('leaving'));
  assertWaitsEnd(world);
});

test('and those for a certificate authority', async () => {
  for (const check of [{ dueInMs: 0 }, { dueInMs: 1, ariInMs: 0 }]) {
    const actors = { check: fromPromise(async () => ({ isServed: true, ...check })) };
    assert.deepEqual(await endlessAfter(certificate.provide({ actors }), []), []);
  }
});

test('no chart has a wait whose end neither a timer nor those runs have shown', () => {
  assert.deepEqual(
    catalogue.flatMap((machine) => waits.unproven(machine)),
    [],
  );
});

test('a wait that has no end is found, whether a run reaches it or not', async () => {
  const states = { a: { on: { GO: 'b' } }, b: { after: { 10: {} } } };
  const machine = createMachine({ id: 'm', initial: 'a', states });
  assert.deepEqual([await endlessAfter(machine, []), waits.unproven(machine)], [['m.a'], ['m.a', 'm.b']]);
});

test('those runs let every delay of every machine run out on the simulated clock', () => {
  assert.deepEqual([...delaysNotFired.keys()], []);
});
