import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Crew } from '../../../src/supervisor/backends/crew.ts';

function crewOf(size) {
  const [crew, workers] = [new Crew(), Array.from({ length: size }, () => ({}))];
  for (const worker of workers) crew.add(worker);
  return { crew, workers };
}

test("the workers' shares of a limit add up to it", () => {
  const { crew, workers } = crewOf(3);
  assert.deepEqual(
    workers.map((worker) => crew.shareOf(worker, 32)),
    [11, 11, 10],
  );
});

test('a worker that is to spare goes only once its programs have ended', (t) => {
  const { crew, workers } = crewOf(2);
  t.mock.method(performance, 'now', () => 60_000);
  crew.note(workers[1], { running: 1 });
  assert.equal(crew.strain(32), undefined);
  crew.note(workers[1], { running: 0 });
  assert.equal(crew.strain(32), 'SLACK');
});
