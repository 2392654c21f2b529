import assert from 'node:assert/strict';
import { test } from 'node:test';
import { acmeReport } from '../../../src/contracts/acme-client.ts';
import { ariFrom, hourMs, nextOrder } from '../../../src/supervisor/certificates/schedule.ts';
import { noHistory } from '../../../src/supervisor/certificates/store.ts';

const day = (count) => 1e12 + count * 24 * hourMs;
const names = ['a.test', 'www.a.test'];
const issued = { digest: 'd', storedAt: day(0), names, from: day(0), to: day(90) };
const failing = (count, retryAt) => ({ ...noHistory, failures: [{ name: names[1], reason: '', count, retryAt }] });
const advising = (start, end, retryAfterMs = 0) => ({ type: 'renewalInfo', window: { start, end }, retryAfterMs });

function advised(result, history = noHistory, now = day(1)) {
  const next = { ...history, advice: ariFrom(result, issued, history, now) };
  return { history: next, renewAt: nextOrder(names, issued, next, now).at, askInMs: next.advice.askAt - now };
}

test('a name of the certificate is dropped only at its third failure, or when time runs out', () => {
  assert.equal(nextOrder(names, issued, failing(2, day(61)), day(60)).at, day(61));
  assert.equal(nextOrder(names, issued, failing(2, day(80)), day(74)).at, day(75));
  const withoutIt = { at: day(60), names: ['a.test'], isExtra: false };
  assert.deepEqual(nextOrder(names, issued, failing(3, day(61)), day(60)), withoutIt);
});

test('the main name is dropped only when time runs out, and from then on no name is added', () => {
  const mainFails = (retryAt) => ({ ...noHistory, failures: [{ name: names[0], reason: '', count: 9, retryAt }] });
  assert.equal(nextOrder([...names, 'new.a.test'], issued, mainFails(day(2)), day(1)).at, day(2));
  assert.equal(nextOrder(names, issued, mainFails(day(80)), day(74)).at, day(75));
  assert.deepEqual(nextOrder([...names, 'new.a.test'], issued, noHistory, day(75)).names, names);
});

test("a missing name waits for the site's and the host's spare orders, and a renewal for neither", () => {
  const [more, busy] = [[...names, 'new.a.test'], { ...noHistory, orders: Array(5).fill(day(59.5)) }];
  assert.equal(nextOrder(more, issued, noHistory, day(1), day(2)).at, day(2));
  assert.equal(nextOrder(more, issued, { ...busy, orders: Array(5).fill(day(1)) }, day(1)).at, day(2));
  assert.equal(nextOrder(more, issued, busy, day(59.5), day(70)).at, day(60));
});

test('renewal information picks one time in its window, which errors and repeats leave alone', () => {
  const { history, renewAt } = advised(advising(day(40), day(42)));
  assert.ok(renewAt >= day(40) && renewAt <= day(42));
  for (const result of [advising(day(40), day(42)), { type: 'down', reason: '', retryAfterMs: 0 }])
    assert.equal(advised(result, history).renewAt, renewAt);
  assert.equal(nextOrder(names, { ...issued, digest: 'next' }, history, day(1)).at, day(60));
});

test('wild renewal information neither lets a certificate expire nor makes a stream of orders or questions', () => {
  assert.equal(advised(advising(day(200), day(201))).renewAt, day(75));
  assert.equal(advised(advising(0, 1)).renewAt, day(0) + hourMs);
  assert.equal(advised(advising(0, 1, 1)).askInMs, 60_000);
  assert.equal(advised(advising(0, 1, 1e15)).askInMs, 24 * hourMs);
});

test('root takes nothing but certificates for a chain', () => {
  const block = (label) => `-----BEGIN ${label}-----\nAAAA\n-----END ${label}-----\n`;
  const takes = (chain) => acmeReport.safeParse({ id: 1, result: { type: 'issued', chain } }).success;
  const good = block('CERTIFICATE');
  assert.ok(takes(good + good));
  assert.deepEqual(['', good + block('PRIVATE KEY'), `text\n${good}`, good.repeat(2000)].filter(takes), []);
});
