import assert from 'node:assert/strict';
import { test } from 'node:test';
import { defaultLimits } from '../../../src/settings/limits.ts';
import { parseSiteSettings } from '../../../src/settings/site-settings.ts';
import { Backends } from '../../../src/supervisor/backends/backends.ts';

const settings = parseSiteSettings('', 'site.toml', defaultLimits, false);
const generationOf = (uid) => ({
  tenants: [{ name: 'a.test', owner: { uid, gid: uid }, sockets: { cgi: 'a.cgi', wsx: 'a.wsx' }, settings }],
  installed: {},
  nginxUser: { uid: 33, gid: 33 },
});

test('a reload that fails before its sites have actors leaves no backend', () => {
  const backends = new Backends({});
  const [{ id }] = backends.prepare(generationOf(1000));
  assert.ok(backends.get(id));
  backends.settle(undefined);
  assert.equal(backends.get(id), undefined);
});

test('a home that changes hands gets a backend of its own, and keeps its name when the old one goes', () => {
  const backends = new Backends({});
  const [old] = backends.prepare(generationOf(1000));
  backends.get(old.id).hasActor = true;
  const [successor] = backends.prepare(generationOf(1001));
  backends.settle(generationOf(1001));
  assert.deepEqual(
    [old, successor].map(({ id }) => backends.get(id).tenant.owner.uid),
    [1000, 1001],
  );
  assert.equal(backends.forget(old.id), undefined);
});
