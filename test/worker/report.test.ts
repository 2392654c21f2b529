import assert from 'node:assert/strict';
import { test } from 'node:test';
import { flushReports, report } from '../../src/worker/report.ts';

function flushed(t) {
  const { mock } = t.mock.method(process.stdout, 'write', () => true);
  flushReports();
  mock.restore();
  return mock.calls[0].arguments[0]
    .trim()
    .split('\n')
    .map((line) => JSON.parse(line));
}

const open = (id, more) => report({ type: 'sessionOpened', id, program: 'echo', pid: 1, ...more });
const end = (id) => ['sessionExited', 'sessionEnded'].map((type) => report({ type, id }));

test('a brief session is told of while few come', (t) => {
  open('a');
  end('a');
  assert.deepEqual(
    flushed(t).map(({ type }) => type),
    ['sessionOpened', 'sessionEnded'],
  );
});

test('in a crowd, brief ones are counted, and every other session and room is still told of', (t) => {
  open('earlier');
  flushed(t);
  for (let count = 0; count < 100; count++) [open, end].map((step) => step(`brief-${count}`));
  open('lasting');
  open('room', { members: 0 });
  for (const id of ['earlier', 'room']) end(id);
  const reports = flushed(t);
  const idsOf = (wanted) => reports.filter(({ type }) => type === wanted).map(({ id }) => id);
  const told = idsOf('sessionOpened').slice(0, -2);
  assert.deepEqual(
    [idsOf('sessionOpened').slice(-2), idsOf('sessionEnded')],
    [
      ['lasting', 'room'],
      [...told, 'earlier', 'room'],
    ],
  );
  assert.deepEqual([told.length + reports.at(-1).count, told.length < 20], [100, true]);
});
