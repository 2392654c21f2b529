import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createMachine } from 'xstate';
import { catalogue } from '../../machines/catalogue.ts';
import { helperNames } from '../../machines/process-table.ts';
import { unreachedIn } from './explore.ts';

const site = { id: 'a', health: 'serving', idleMs: 1, graceMs: 1, mostWorkers: 2, services: {}, certificate: null };
const plan = { generation: 1, needsRestart: false, graceMs: 1, drainMs: 0, isUnchanged: false, sites: [site] };
const pool = {
  input: { site: 'a', kind: 'cgi', ...site, revision: '1' },
  payloads: { UPDATE: [{ settings: { revision: '2' } }] },
  isFarEnough: ({ spawned }) => spawned > 2,
};

/** Helpers may end in any order, which multiplies the snapshots and leads to no other transition. */
function isNeedlessLoss(parts, quitWanted) {
  const lost = helperNames.filter((name) => !parts[name]);
  return !lost.every((name, at) => name === helperNames[at]) || (!quitWanted && lost.length % helperNames.length > 1);
}

/** For each machine: its input, the payloads of events and the results of effects that its guards tell apart. */
const settings = {
  keeper: {
    payloads: { LEAVING: [{ isUpgrade: true }, { isUpgrade: false }], EXITED: [{ isTidy: true }, { isTidy: false }] },
  },
  supervisor: {
    input: { isSuccessor: true },
    payloads: { RELOAD: [{ ticket: 1 }], plan: [plan, { ...plan, drainMs: 1, isUnchanged: true }] },
    isFarEnough: ({ liveSites, leaveWanted, quitWanted, plan, parts }) =>
      liveSites < 0 || liveSites > 1 || (leaveWanted && (quitWanted || !plan)) || isNeedlessLoss(parts, quitWanted),
  },
  tmpfs: { payloads: { mount: ['mounted', 'shared', 'plain'] } },
  nginx: {
    payloads: {
      LOAD: [
        { generation: 1, needsRestart: false },
        { generation: 2, needsRestart: true },
      ],
      READY: [{}, { hasPredecessor: true }],
      STOP: [{ graceMs: 0 }],
    },
  },
  site: {
    input: site,
    payloads: { UPDATE: ['stale', 'unavailable'].map((health) => ({ plan: { ...site, health } })) },
  },
  cgiPool: pool,
  wsxHost: pool,
  service: {
    ...pool,
    payloads: {
      UPDATE: [{ settings: { revision: '2', idleMs: null, runsAlone: true } }, { settings: { revision: '3' } }],
    },
  },
  worker: {
    input: { site: 'a', kind: 'service-app' },
    payloads: { SESSION_OPENED: [{ session: '1' }], STOP: [{ graceMs: 0 }] },
  },
  wsxSession: { input: { session: '1' } },
  certificate: {
    input: { site: 'a' },
    payloads: {
      check: [
        { isServed: false },
        ...[
          [0, 1],
          [1, 0],
          [1, 1],
        ].map(([dueInMs, ariInMs]) => ({ isServed: true, dueInMs, ariInMs })),
      ],
      order: [undefined, { reason: 'why', counted: true, retryAfterMs: 0 }],
    },
  },
};

for (const machine of catalogue) {
  test(`every state and transition of ${machine.id} can be reached`, () => {
    assert.deepEqual(unreachedIn(machine, settings[machine.id] ?? {}), []);
  });
}

test('a state or transition that cannot be reached is found', () => {
  const machine = createMachine(
    { id: 'm', initial: 'a', on: { GO: '.a' }, states: { a: { on: { GO: { guard: 'never', target: 'b' } } }, b: {} } },
    { guards: { never: () => false } },
  );
  assert.deepEqual(unreachedIn(machine, {}), ['m.b', 'm.a on GO if never']);
});
