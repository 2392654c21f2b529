import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { createHash, randomBytes } from 'node:crypto';
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { execa } from 'execa';
import { spawnerName } from '../../../src/os/libc.ts';
import { launchBrowser } from '../../support/browser.ts';
import { connect, request } from '../../support/clients.ts';
import { addSite, addUser, link } from '../../support/homes.ts';
import { programs, serveWith, sh } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const manual = ['cgi', 'websocket']
  .map((page) => readFileSync(new URL(`../../../docs/${page}.md`, import.meta.url), 'utf8'))
  .join('');
const examples = [...manual.matchAll(/^`site\.bin\/([\w-]+)`[^\n]*:\n\n```\w+\n(.*?)```/gms)];

const compared = {
  count: sh('for n in 1 2 3; do echo $n; done'),
  greet: sh('read name; read more; echo "Hello $name, $more"'),
  endings: sh(`printf 'dos\\r\\n\\n  padded \\ncafé\\n'; echo unseen >&2`),
  variables: sh('echo $REQUEST_METHOD $PATH_INFO $QUERY_STRING $REMOTE_ADDR $SERVER_PROTOCOL'),
};

const home = addSite('a.test', {
  'site.toml': `[env]
GIT_PROJECT_ROOT = "/home/a.test/git"
GIT_HTTP_EXPORT_ALL = "1"
CGIT_CONFIG = "/home/a.test/cgitrc"
GITWEB_CONFIG = "/home/a.test/gitweb.conf"
`,
  cgitrc: 'virtual-root=/cgi/cgit/\nscan-path=/home/a.test/git\n',
  'gitweb.conf': '$projectroot = "/home/a.test/git";\n',
  'site/shout.html': /```html\n(.*?)```/s.exec(manual)[1],
  ...programs({
    ...Object.fromEntries(examples.map(([, name, text]) => [name, text])),
    ...compared,
    git: link('/usr/lib/git-core/git-http-backend'),
    cgit: link('/usr/lib/cgit/cgit.cgi'),
    gitweb: link('/usr/share/gitweb/gitweb.cgi'),
    upload: `#!/usr/bin/perl
use CGI; use Digest::MD5;
my $q = CGI->new;
print $q->header('text/plain'), scalar $q->param('note'), ' ', Digest::MD5->new->addfile($q->upload('file'))->hexdigest;`,
    'form.php': `#!/usr/bin/php-cgi\n<?php setcookie('a', '1'); http_response_code(201); echo $_POST['x'], $_GET['y'];`,
    wsgi: `#!/usr/bin/python3
from wsgiref.handlers import CGIHandler
from wsgiref.util import request_uri
def app(environ, start):
    start("202 Accepted", [("Content-Type", "text/plain")])
    return [request_uri(environ).encode()]
CGIHandler().run(app)`,
  }),
});
appendFileSync('/etc/hosts', '127.0.0.1 a.test\n');

describe('programs written for other servers, and the examples of the manual', {
  concurrency: 3,
  timeout: 180_000,
}, () => {
  serveWith(spawnerName);

  test('git pushes 5 MiB and clones it back, and cgit and gitweb show the commit', async () => {
    const { uid, gid } = addUser('a-test');
    const git = (words, options) => execa('git', words.split(' '), { cwd: '/tmp', env: { no_proxy: '*' }, ...options });
    const asOwner = { uid, gid, cwd: home, env: { HOME: home } };
    await git('init --bare -b main git/r.git', asOwner);
    await git('-C git/r.git config http.receivepack true', asOwner);
    await git('init -b main work');
    writeFileSync('/tmp/work/noise', randomBytes(5 << 20));
    await git('-C work add noise');
    await git('-C work -c user.name=a-test -c user.email=a@a.test commit -m Five-mebibytes');
    await git('-C work push http://a.test/cgi/git/r.git main');
    await git('clone http://a.test/cgi/git/r.git copy');
    assert.equal((await git('-C copy rev-parse HEAD')).stdout, (await git('-C work rev-parse HEAD')).stdout);
    assert.match((await request('http://a.test/cgi/cgit/r.git/log/')).text, /Five-mebibytes/);
    assert.match((await request('http://a.test/cgi/gitweb?p=r.git;a=shortlog')).text, /Five-mebibytes/);
  });

  test("a browser runs the manual's page", async (t) => {
    const browser = await launchBrowser();
    t.after(() => browser.close());
    const page = await browser.newPage();
    await page.goto('http://a.test.localhost/shout.html');
    await until(async () => (await page.title()) === 'HELLO');
  });

  test('CGI.pm takes a multipart upload', async () => {
    const file = randomBytes(300_000);
    const body = new FormData();
    body.set('note', 'grüß');
    body.set('file', new Blob([file]), 'noise.bin');
    const response = await fetch('http://a.test/cgi/upload', { method: 'POST', body });
    assert.equal(await response.text(), `grüß ${createHash('md5').update(file).digest('hex')}`);
  });

  test('php-cgi takes a form, and sets a status and a cookie', async () => {
    const body = new URLSearchParams({ x: 'é' });
    const response = await fetch('http://a.test/cgi/form.php?y=2', { method: 'POST', body });
    assert.deepEqual([response.status, response.headers.get('set-cookie'), await response.text()], [201, 'a=1', 'é2']);
  });

  test('wsgiref rebuilds the URL that was asked for', async () => {
    const url = 'http://a.test/cgi/wsgi/caf%C3%A9?x=1';
    const { status, text } = await request(url);
    assert.deepEqual([status, text], [202, url]);
  });

  test("the manual's programs work in shell, Python and JavaScript", async () => {
    for (const language of ['sh', 'py', 'js']) {
      assert.equal((await request(`http://a.test/cgi/hello-${language}?name=you`)).text, 'Hello, you\n');
      assert.equal(await (await connect(`ws://a.test/wsx/shout-${language}`)).ask('.net is fine'), '.NET IS FINE');
    }
  });

  test('scripts give the same messages as under websocketd', async (t) => {
    const peer = execa('websocketd', ['--address=127.0.0.1', '--port=8081', `--dir=${home}/site.bin`], {
      reject: false,
    });
    t.after(() => peer.kill());
    await until(() => request('http://a.test:8081/'));
    const talk = async (base, name) => {
      const { socket, messages, closed } = await connect(`${base}/${name}/more?x=1`);
      if (name === 'greet') for (const message of ['you', 'é']) socket.send(message);
      await closed;
      return messages;
    };
    for (const name of Object.keys(compared)) {
      const expected = await talk('ws://a.test:8081', name);
      assert.ok(expected.length > 0, name);
      assert.deepEqual(await talk('ws://a.test/wsx', name), expected);
    }
  });
});
