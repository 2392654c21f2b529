import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { request } from '../support/clients.ts';
import { addHome, addUser, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk } from '../support/jsite.ts';

const { uid, gid } = addUser('ann');
addHome('ann', 'ann');
const other = addHome('other', 'ann', { 'homes/a.test/site/index.html': 'a.test' });
const start = ['127.0.0.1:8080', '--home', `${other}/homes`];
const inShell = (env) => ({ uid, gid, extendEnv: false, env });

test('with another HOME it starts, and heeds the settings there, whichever shell reloads it', async (t) => {
  const [first, second] = [inShell({ HOME: other }), inShell({ HOME: '/home/ann' })];
  await jsiteOk(start, first);
  t.after(() => jsiteOk(['-q'], first));
  assert.equal((await request('http://a.test:8080/')).text, 'a.test');
  for (const words of [[], ['-t'], ['--upgrade']]) await jsiteOk(words, second);

  assert.match((await jsite(['--config', '/tmp/none.toml'], first)).stderr, /none\.toml: there is no such file/);
  writeFiles(other, { '.config/jsite.toml': 'nonsense = 1' });
  assert.match((await jsite([], second)).stderr, /other\/\.config\/jsite\.toml.*nonsense/);
});

test('the default settings file may be missing in any environment, and one that --config names may not', async () => {
  const shells = [inShell({ XDG_CONFIG_HOME: '/tmp/settings' }), inShell({ HOME: 'relative' }), inShell({ HOME: '' })];
  for (const shell of shells) assert.match((await jsiteOk([...start, '-t'], shell)).stdout, /good/);

  const { exitCode, stderr } = await jsite([...start, '--config', '/tmp/settings/jsite.toml'], shells[0]);
  assert.equal(exitCode, 1);
  assert.match(stderr, /settings\/jsite\.toml: there is no such file/);
});

test('a uid with no account starts, as in a container', async (t) => {
  const shell = { ...inShell({ HOME: '/tmp/nameless' }), uid: 4321, gid: 4321 };
  await jsiteOk(start, shell);
  t.after(() => jsiteOk(['-q'], shell));
  assert.equal((await request('http://a.test:8080/')).text, 'a.test');
});
