import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { appendFileSync, chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { createConnection } from 'node:net';
import { text as textOf } from 'node:stream/consumers';
import { describe, test } from 'node:test';
import { createGunzip } from 'node:zlib';
import fc from 'fast-check';
import { seeded, splitBytes } from '../../support/chunks.ts';
import { open, request } from '../../support/clients.ts';
import { addHome, addSite, addUser } from '../../support/homes.ts';
import { siteStatus } from '../../support/jsite.ts';
import { gone, logged, plainText, programs, serveWith, sh, variablesIn } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const waitFor = (file) => `until [ -e ${file} ]; do sleep 0.05; done`;

function addSites() {
  const env = sh(`${plainText}; env`);
  addSite('a.test', {
    'site.toml': 'locale = "negotiate"\n[env]\nGREETING = "grüß dich"\n',
    ...programs({
      env,
      'sub/env': env,
      '.hidden': env,
      unmarked: env,
      'open-to-all': env,
      identity: sh(`${plainText}; id -un; id -Gn; grep -E 'Sig(Ign|Blk)' /proc/self/status; echo $(ls /proc/self/fd)`),
      echo: sh(`printf 'Content-Type: application/octet-stream\\nX-Length: %s\\n\\n' "$CONTENT_LENGTH"; exec cat`),
      'ignores-body': sh(`${plainText}; echo ignored`),
      print: '#!/usr/bin/perl\nprint $ENV{QUERY_STRING} =~ s/%(..)/chr hex $1/ger;\n',
      'nph-chunks': sh(
        `printf 'HTTP/1.1 201 Made\\r\\nTransfer-Encoding: chunked\\r\\n\\r\\n2\\r\\nhi\\r\\n0\\r\\n\\r\\n'`,
      ),
      loop: sh(`printf 'Location: /cgi/loop\\n\\n'`),
      steps: sh(`${plainText}; echo one; ${waitFor('/tmp/$QUERY_STRING')}; echo two`),
      'dies-midway': sh(`${plainText}; echo half; kill -9 $$`),
      lingers: sh(`${plainText}; sleep 1000 & echo $$ $!; wait`),
      noisy: sh(`head -c 1048576 /dev/zero | tr '\\0' x >&2; ${plainText}; echo whole`),
      complains: sh(`printf 'bad \\033[31mthing\\n' >&2; ${plainText}`),
      devices: sh(`${plainText}; echo by name >/dev/stderr && cat /dev/stdin`),
      'starts-job': sh(`${plainText}; (${waitFor('/tmp/job-may-end')}; echo done >/tmp/job) >/dev/null & echo $!`),
      'closes-early': sh(`${plainText}; echo $$; exec >&-; ${waitFor('/tmp/may-exit')}`),
      hello: sh('echo hello; exit 3'),
      crlf: '#!/bin/sh\r\necho\r\n',
      'no-interpreter': '#!/usr/bin/nothing\n',
      'no-first-line': 'echo hi\n',
    }),
  });
  appendFileSync('/etc/group', `club:x:30000:${addUser('a-test').name}\n`);
  chmodSync('/home/a.test/site.bin/unmarked', 0o644);
  chmodSync('/home/a.test/site.bin/open-to-all', 0o777);
  chmodSync('/home/a.test/site.bin/no-first-line', 0o755);
  addHome('fred', 'fred', {
    'whom/index.html': 'fred',
    'whom.bin/go': sh(`printf 'Location: %s\\n\\n' "$QUERY_STRING"`),
  });
  addSite('slow.test', {
    'site.toml': '[limits]\ncgi_timeout = 3\n',
    ...programs({ hangs: sh(`trap '' TERM; sleep 1000 & echo $$ $! >>/tmp/hung; wait`), quick: sh(plainText) }),
  });
  writeFileSync('/home/slow.test/site.cfg', 'proxy_ignore_client_abort on;');
  addSite('small.test', {
    'site.toml': '[limits]\ncgi_concurrency = 1\ncgi_queue = 1\nbody = 1000\nprocesses = 500\nmemory = 1073741824\n',
    ...programs({
      held: sh(`echo $QUERY_STRING >>/tmp/ran; ${waitFor('/tmp/go')}; ${plainText}; cat /proc/self/limits`),
    }),
  });
}

const cgi = (path, options) => request(`http://a.test/cgi/${path}`, options);
const printing = (output, options) => cgi(`print?${encodeURIComponent(output)}`, options);
const variables = async (response) => variablesIn((await response).text.split('\n'));

/** What holds for CGI, however programs are started. */
export function cgiRules(spawner) {
  addSites();
  describe(`CGI through ${spawner}`, { concurrency: 4, timeout: 120_000 }, () => {
    serveWith(spawner);

    test('a program gets the variables of RFC 3875, in UTF-8', async () => {
      const path = 'sub/env/caf%C3%A9/a%20b%3F/.x?q=%C3%A9&r';
      const headers = { 'x-name': Buffer.from('voilà').toString('latin1'), 'accept-language': 'en;q=0.5, pt-br' };
      const env = await variables(cgi(path, { headers: { ...headers, authorization: 'Bearer t' } }));
      const expected = {
        GATEWAY_INTERFACE: 'CGI/1.1',
        REQUEST_METHOD: 'GET',
        REQUEST_URI: `/cgi/${path}`,
        SCRIPT_NAME: '/cgi/sub/env',
        SCRIPT_FILENAME: '/home/a.test/site.bin/sub/env',
        PATH_INFO: '/café/a b?/.x',
        PATH_TRANSLATED: '/home/a.test/site/café/a b?/.x',
        QUERY_STRING: 'q=%C3%A9&r',
        SERVER_NAME: 'a.test',
        SERVER_PORT: '80',
        SERVER_PROTOCOL: 'HTTP/1.1',
        REMOTE_ADDR: '127.0.0.1',
        HTTP_HOST: 'a.test',
        HTTP_X_NAME: 'voilà',
        HTTP_AUTHORIZATION: 'Bearer t',
        HOME: '/home/a.test',
        PWD: '/home/a.test/site.bin/sub',
        USER: 'a-test',
        GREETING: 'grüß dich',
        LANGUAGE: 'pt_BR:en',
        CONTENT_LENGTH: undefined,
        ROOT_SECRET: undefined,
      };
      for (const [name, value] of Object.entries(expected)) assert.equal(env[name], value, name);
    });

    test('a client cannot forge its address, user, scheme or a proxy', async () => {
      const names = ['x-jsite-remote-addr', 'x-jsite-remote-user', 'x-jsite-scheme', 'x_under', 'proxy'];
      const { text } = await cgi('env', { headers: Object.fromEntries(names.map((name) => [name, 'forged'])) });
      assert.match(text, /^REMOTE_ADDR=127\.0\.0\.1$/m);
      assert.doesNotMatch(text, /forged|X_JSITE/);
    });

    test("a program has its owner's groups, default signals and no stray descriptor", async () => {
      const [user, groups, blocked, ignored, descriptors] = (await cgi('identity')).text.split('\n');
      assert.deepEqual([user, groups, descriptors], ['a-test', 'a-test club', '0 1 2 3']);
      for (const mask of [blocked, ignored]) assert.match(mask, /\t0{7}.[08]0{7}$/);
    });

    test('status, repeated headers and UTF-8 values pass, with LF or CRLF', async () => {
      const { status, headers, text } = await printing(
        'Status: 418 Tea\r\nSet-Cookie: a=1\nSet-Cookie: b=2\nX-A: à\r\n\nhi',
      );
      assert.deepEqual([status, headers['set-cookie'], text], [418, ['a=1', 'b=2'], 'hi']);
      assert.equal(Buffer.from(headers['x-a'], 'latin1').toString(), 'à');
      const nph = await cgi('nph-chunks');
      assert.deepEqual([nph.status, nph.text], [201, 'hi']);
    });

    test("a program's own chunks are undone, and its X-Sendfile stays here", async () => {
      const chunked = (body, options) => printing(`Transfer-Encoding: chunked\n\n${body}`, options);
      assert.equal((await chunked('2\r\nhi\r\n1\r\n!\r\n0\r\n\r\n')).text, 'hi!');
      assert.equal((await chunked('not in chunks')).text, 'not in chunks');
      assert.equal((await chunked('2\r\nhi\r\n', { method: 'HEAD' })).status, 200);
      for (const body of ['2\r\nhi\r\n', '1\r\nhi\r\n0\r\n\r\n']) await assert.rejects(chunked(body));
      const { headers } = await printing(
        'X-Sendfile: /secret\nX-LIGHTTPD-send-file: /secret\nX-Sendfile2: /secret 0-\n\n',
      );
      assert.doesNotMatch(JSON.stringify(headers), /secret/);
      await logged('a.test', /print printed X-Sendfile, which was dropped/);
    });

    test("WebDAV's methods reach a program, and an unknown one gets 501 and a line in the log", async () => {
      assert.equal((await variables(cgi('env', { method: 'PROPFIND' }))).REQUEST_METHOD, 'PROPFIND');
      for (const method of ['BAN', 'GETS', 'VERSION-CONTROL', 'PLAY']) {
        assert.equal((await cgi('env', { method, body: Buffer.alloc(1 << 20) })).status, 501, method);
      }
      await logged('a.test', /cannot take the method BAN/);
    });

    test('with proxy_ignore_client_abort, a client that half-closes gets its answer', async () => {
      const client = createConnection(80, '127.0.0.1').end('GET /cgi/quick HTTP/1.0\r\nHost: slow.test\r\n\r\n');
      assert.match(await textOf(client), /^HTTP\/1.1 200/);
    });

    test('a client redirect is a 302, a local one is a GET without the body, and a loop ends', async () => {
      const away = await printing('Location: http://b.test/x\n\n');
      assert.deepEqual([away.status, away.headers.location], [302, 'http://b.test/x']);
      assert.equal((await printing('Location: /index.html\n\n')).text, 'a.test');
      const env = await variables(printing('Location: /cgi/env/x?y\n\n', { method: 'POST', body: 'data' }));
      assert.deepEqual([env.REQUEST_METHOD, env.PATH_INFO, env.QUERY_STRING], ['GET', '/x', 'y']);
      assert.equal(env.CONTENT_LENGTH, undefined);
      assert.equal((await cgi('loop')).status, 500);
      assert.equal((await printing('X-Accel-Redirect: /index.html\nContent-Type: a/b\n\nown')).text, 'own');
    });

    test("a whom program's local redirect stays within its own pages", async () => {
      assert.equal((await request('http://a.test/=fred/cgi/go?/=fred/index.html')).text, 'fred');
      assert.equal((await request('http://a.test/=fred/cgi/go?/index.html')).status, 302);
    });

    test('an answer does not wait for work that goes on without stdout', async () => {
      const pids = [(await cgi('starts-job')).text, (await cgi('closes-early')).text];
      for (const file of ['/tmp/job-may-end', '/tmp/may-exit']) writeFileSync(file, '');
      await Promise.all(pids.map(gone));
      assert.equal(readFileSync('/tmp/job', 'utf8'), 'done\n');
    });

    test('an offer to upgrade is ignored, and its body kept', async () => {
      const headers = { connection: 'upgrade', upgrade: 'h2c' };
      assert.equal((await cgi('echo', { method: 'POST', body: 'kept', headers })).text, 'kept');
    });

    test('no output of a program brings the worker down', async () => {
      await cgi('env');
      const [pid] = (await siteStatus('a.test')).cgi.pids;
      const pieces = ['A: b\n', 'Status: 204\n', 'Content-Length: 3\n', 'Location: /\n', 'Trailer: a\n', '\n'];
      for (const { whole } of fc.sample(splitBytes(pieces), { ...seeded, numRuns: 40 })) {
        await cgi(`print?${whole.toString('hex').replace(/../g, '%$&')}`).catch((error) => {
          assert.equal(error.code, 'ECONNRESET');
        });
      }
      await cgi('env');
      assert.equal((await siteStatus('a.test')).cgi.pids[0], pid);
    });

    test('HEAD, 204 and 304 have no body', async () => {
      const head = await printing('Content-Type: a/b\nContent-Length: 4\n\nbody', { method: 'HEAD' });
      assert.deepEqual([head.status, head.headers['content-length'], head.text], [200, '4', '']);
      for (const code of [204, 304]) {
        const { status, text } = await printing(`Status: ${code}\n\nbody`);
        assert.deepEqual([status, text], [code, '']);
      }
    });

    test('a body is cut to its Content-Length, and one that falls short or dies is a broken transfer', async () => {
      assert.equal((await printing('Content-Length: 2\n\nabcd')).text, 'ab');
      await assert.rejects(printing('Content-Length: 9\n\nabcd'));
      await assert.rejects(cgi('dies-midway'));
      await logged('a.test', /dies-midway was killed by SIGKILL/);
      assert.equal((await printing('Content-Length: many\n\n')).status, 502);
    });

    test('a program may answer before it reads a chunked upload, or never read it', async () => {
      for (const size of [10, 5 << 20]) {
        const options = { method: 'POST', body: randomBytes(size), headers: { 'transfer-encoding': 'chunked' } };
        const { headers, bytes } = await cgi('echo', options);
        assert.equal(headers['x-length'], String(size));
        assert.ok(bytes.equals(options.body));
        assert.equal((await cgi('ignores-body', options)).text, 'ignored\n');
        assert.equal((await cgi('missing', options)).status, 404);
      }
    });

    test('output arrives as it is written, also where gzip is accepted', async () => {
      for (const encoding of ['identity', 'gzip']) {
        const response = await open(`http://a.test/cgi/steps?${encoding}`, {
          headers: { 'accept-encoding': encoding },
        });
        const body = response.headers['content-encoding'] ? response.pipe(createGunzip()) : response;
        assert.equal(String(await once(body, 'data')), 'one\n');
        const rest = once(body, 'data');
        writeFileSync(`/tmp/${encoding}`, '');
        assert.equal(String(await rest), 'two\n');
      }
    });

    test('when the client leaves, the process group ends', async () => {
      const response = await open('http://a.test/cgi/lingers');
      const pids = String(await once(response, 'data')).split(' ');
      response.destroy();
      await Promise.all(pids.map(gone));
    });

    test('stderr goes to the log as text, and a flood of it is cut', async () => {
      await cgi('complains');
      await logged('a.test', /site\.bin\/complains: bad \\x1b\[31mthing/);
      if (spawner === 'posix_spawn') assert.equal((await cgi('devices', { method: 'POST', body: 'in' })).text, 'in');
      assert.equal((await cgi('noisy')).text, 'whole\n');
      await logged('a.test', /site\.bin\/noisy: x{4000}\n/);
    });

    for (const [path, status, reason] of [
      ['nothing', 404, /site\.bin\/nothing does not exist/],
      ['sub/', 404, /site\.bin\/sub is a folder/],
      ['unmarked', 403, /unmarked is not executable: run chmod \+x/],
      ['open-to-all', 403, /open-to-all is writable by everyone/],
      ['crlf', 502, /crlf starts with #!\/bin\/sh followed by a carriage return/],
      ['no-interpreter', 502, /no-interpreter needs the interpreter "\/usr\/bin\/nothing"/],
      ['no-first-line', 502, /no-first-line has no #! line/],
      ['hello', 502, /hello printed "hello" where a header line belongs, and ended with exit code 3/],
    ]) {
      test(`/cgi/${path} gets ${status}, and the log says why`, async () => {
        assert.equal((await cgi(path)).status, status);
        await logged('a.test', reason);
      });
    }

    test('dot files and paths out of site.bin are not found', async () => {
      for (const path of ['.hidden', '%2e%2e/site.bin/env', 'sub/..%2f..%2fsite.toml']) {
        assert.equal((await cgi(path)).status, 404, path);
      }
    });

    test('silent programs get 504 and end, and do not hold up a quick one', async () => {
      const hung = Array.from({ length: 5 }, () => request('http://slow.test/cgi/hangs'));
      const pids = () => readFileSync('/tmp/hung', 'utf8').trim().split(/\s/);
      await until(() => pids().length === 10);
      assert.equal((await request('http://slow.test/cgi/quick')).status, 200);
      for (const { status } of await Promise.all(hung)) assert.equal(status, 504);
      await Promise.all(pids().map(gone));
      await logged('slow.test', /hangs was silent for 3 s/);
    });

    test("a site's limits hold, and a client that leaves the queue is never served", async () => {
      const held = (name, options) => request(`http://small.test/cgi/held?${name}`, options);
      const queued = (count) => until(async () => (await siteStatus('small.test')).cgi.queued === count);
      const first = held('first');
      await until(() => readFileSync('/tmp/ran', 'utf8'));
      const leaver = new AbortController();
      const left = assert.rejects(held('left', { signal: leaver.signal }));
      await queued(1);
      const refused = await held('refused');
      assert.deepEqual([refused.status, refused.headers['retry-after']], [503, '1']);
      leaver.abort();
      await Promise.all([left, queued(0)]);
      const second = held('second');
      await queued(1);
      writeFileSync('/tmp/go', '');
      assert.match((await first).text, /Max data size +1073741824 .*Max processes +500 /s);
      assert.equal((await second).status, 200);
      assert.equal(readFileSync('/tmp/ran', 'utf8'), 'first\nsecond\n');
      assert.equal((await held('big', { method: 'POST', body: 'x'.repeat(1001) })).status, 413);
    });
  });
}
