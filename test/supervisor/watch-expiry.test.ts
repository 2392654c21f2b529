import assert from 'node:assert/strict';
import { test } from 'node:test';
import { watchExpiry } from '../../src/supervisor/watch-expiry.ts';

const hour = 3_600_000;
const site = (name, days) => ({ name, home: '/h', certificateExpires: new Date(days * 24 * hour).toISOString() });

test('a certificate is told of once two weeks ahead and once at its expiry, until the watch ends', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout', 'Date'] });
  const told = [];
  const stop = watchExpiry(
    [site('far', 40), site('near', 3), site('later', 60), { name: 'none' }],
    ({ name }, warning) => told.push([Math.floor(Date.now() / 24 / hour), name, /expire./.exec(warning)[0]].join(' ')),
  );
  for (let hours = 0; hours < 70 * 24; hours++) {
    t.mock.timers.tick(hour);
    if (hours === 41 * 24) stop();
  }
  assert.deepEqual(told, ['3 near expired', '26 far expires', '40 far expired']);
});
