import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { after, test } from 'node:test';
import { request } from '../../support/clients.ts';
import { addHome, addSite } from '../../support/homes.ts';
import { jsiteOk, siteStatus } from '../../support/jsite.ts';

const forged = '\n2030/01/01 00:00:00 [emerg] 1#1: forged\n';
const inPath = encodeURI(forged).replace('#', '%23');
const path = '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n%s" "$PATH_INFO"\n';

addSite('plain.test', { 'site.bin/path': path });
addSite('rules.test', {
  'site.bin/path': path,
  passwords: 'ann:{PLAIN}pw\n',
  'site.cfg': 'location ^~ /files/ { } location /private/ { auth_basic x; auth_basic_user_file passwords; }',
});
addSite('whole.test', { 'site.cfg': 'server { }' });
addSite('types.test', { 'site.cfg': `types { a/b "${forged}"; c/d "${forged}"; }` });
addHome('fred', 'fred', {
  'whom/index.html': '',
  'whom.bin/go': `#!/bin/sh\necho 'Location: /=fred/${inPath}/%2e%2e/\n'\n`,
});
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

const assertUnforged = (log) => assert.doesNotMatch(readFileSync(log, 'utf8'), /^2030/m, log);

test("a line break in a path or a user's name starts no line in any log", async () => {
  for (const host of ['unknown.test', 'plain.test', 'rules.test', 'whole.test']) {
    for (const start of ['/', '/files/', '/cgi/', '/=fred/']) {
      for (const end of ['', '/']) assert.equal((await request(`http://${host}${start}${inPath}${end}`)).status, 404);
    }
  }
  const headers = { authorization: `Basic ${btoa(`${forged.replaceAll(':', '.')}:pw`)}` };
  assert.equal((await request('http://rules.test/private/', { headers })).status, 400);
  for (const home of ['plain.test', 'rules.test', 'whole.test', 'fred']) assertUnforged(`/home/${home}/site.error.log`);
  assertUnforged('/var/log/jsite/nginx.log');
});

test('a program may still be asked for such a path', async () => {
  for (const host of ['plain.test', 'rules.test']) {
    assert.equal((await request(`http://${host}/cgi/path/a%0Ab`)).text, '/a\nb');
  }
});

test("an owner's words start no line in nginx.log", async () => {
  assert.match((await siteStatus('types.test')).problems[0], /site\.cfg:1: .*line break/);
  assert.equal((await request('http://plain.test/=fred/cgi/go')).status, 404);
  assertUnforged('/var/log/jsite/nginx.log');
});

test('nor does a broken PROXY header', async () => {
  writeFileSync('/etc/jsite.toml', '[cluster]\ntrusted_proxies = ["127.0.0.1"]\nproxy_protocol = true\n');
  await jsiteOk();
  await once(connect(80, '127.0.0.1').end(`PROXY ${forged}`).resume(), 'close');
  assertUnforged('/var/log/jsite/nginx.log');
});
