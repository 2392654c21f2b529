import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { chmodSync, readFileSync, writeFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import fc from 'fast-check';
import { seeded } from '../../support/chunks.ts';
import { connect, request } from '../../support/clients.ts';
import { addSite } from '../../support/homes.ts';
import { gone, logged, programs, serveWith, sh, variablesIn } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const settings = `
[wsx.bytes]
mode = "binary"
[wsx.frames]
mode = "framed"
[wsx.bad-frames]
mode = "framed"
[wsx.buffers]
terminal = true
[wsx.counts]
terminal = true
[wsx.env]
origins = ["https://friend.test:8443"]
protocols = ["chat"]
`;

function addSites() {
  const cat = sh('exec cat');
  addSite('a.test', {
    'site.toml': settings,
    ...programs({
      cat,
      bytes: cat,
      frames: cat,
      unmarked: cat,
      crlf: '#!/bin/sh\r\n',
      'bad-frames': sh(`printf '2:ok,2:toolong,'; cat`),
      env: sh('env'),
      pieces: sh(`printf ab; sleep 0.1; printf 'c\\r\\n\\n\\377\\nlast'`),
      fails: sh('echo bye; exit 2'),
      python: '#!/usr/bin/python3\nimport os\nprint("unflushed")\nos.read(0, 1)\n',
      buffers: '#!/usr/bin/perl\nwhile (<STDIN>) { print uc }\n',
      counts: sh('seq 20000'),
      stubborn: sh(`trap 'echo term >>/tmp/stages' TERM; (trap '' TERM; exec sleep 1000) & echo $$ $!
        cat; echo eof >>/tmp/stages; wait; wait`),
      'leaves-job': sh('sleep 1000 & echo $!'),
      'reads-late': sh('until [ -e /tmp/read ]; do sleep 0.05; done; head -n 32 | wc -c'),
      floods: sh(`echo $$; head -c 33554432 /dev/zero | tr '\\0' x | fold -w 65536; touch /tmp/flooded`),
    }),
  });
  chmodSync('/home/a.test/site.bin/unmarked', 0o644);
  addSite('small.test', {
    'site.toml': '[limits]\nwsx_message = 100\n',
    ...programs({ cat, long: sh('printf %0200d 0; cat') }),
  });
  addSite('one.test', { 'site.toml': '[limits]\nwsx_sessions = 1\n', ...programs({ cat }) });
  addSite('ping.test', { 'site.toml': '[limits]\nwsx_ping = 3\n', ...programs({ cat: sh('echo $$; exec cat') }) });
}

const wsx = (path, options) => connect(`ws://a.test/wsx/${path}`, options);

async function transcript(opening) {
  const { messages, closed } = await opening;
  return [await closed, ...messages];
}

function endings() {
  test('when the client leaves, stdin closes, then SIGTERM comes, then SIGKILL for the whole group', async () => {
    const { socket, next } = await wsx('stubborn');
    const pids = (await next()).split(' ');
    socket.terminate();
    await Promise.all(pids.map(gone));
    assert.equal(readFileSync('/tmp/stages', 'utf8'), 'eof\nterm\n');
  });

  test('pings keep a quiet session and end a dead one', async () => {
    const quiet = await connect('ws://ping.test/wsx/cat');
    const dead = await connect('ws://ping.test/wsx/cat', { autoPong: false });
    await gone(await dead.next());
    await quiet.next();
    assert.equal(quiet.socket.readyState, quiet.socket.OPEN);
    assert.equal(await quiet.ask('still here'), 'still here');
    quiet.socket.ping('mine');
    assert.equal(String(await once(quiet.socket, 'pong')), 'mine');
  });

  test('a job that outlives the program is ended, and the session closes', async () => {
    const [code, pid] = await transcript(wsx('leaves-job'));
    assert.equal(code, 1000);
    await gone(pid);
  });
}

function traffic() {
  test('each line is a message, also an empty one, a last one, and one that is not UTF-8', async () => {
    assert.deepEqual(await transcript(wsx('pieces')), [1000, 'abc', '', Buffer.of(0xff), 'last']);
    const { ask } = await wsx('cat');
    for (const size of [1, 125, 126, 65535, 65536, 3 << 20])
      assert.ok((await ask('x'.repeat(size))) === 'x'.repeat(size));
  });

  test('a failure closes with 1011 after the output', async () => {
    assert.deepEqual(await transcript(wsx('fails')), [1011, 'bye']);
    await logged('a.test', /fails ended with exit code 2/);
  });

  test('binary mode passes bytes as they are', async () => {
    const { socket, messages } = await wsx('bytes');
    const bytes = randomBytes(1 << 20);
    socket.send(bytes);
    await until(() => Buffer.concat(messages).equals(bytes));
  });

  test('framed mode keeps boundaries and newlines, and closes on a bad netstring', async () => {
    const { ask } = await wsx('frames');
    assert.equal(await ask('é\n1:x,'), 'é\n1:x,');
    assert.deepEqual(await ask(Buffer.of(0xff, 10)), Buffer.of(0xff, 10));
    assert.deepEqual(await transcript(wsx('bad-frames')), [1011, 'ok']);
    await logged('a.test', /bad-frames printed a netstring with no comma/);
  });

  test('programs that never flush are heard: Python as it is, Perl on a terminal', async () => {
    assert.equal(await (await wsx('python')).next(), 'unflushed');
    assert.equal(await (await wsx('buffers')).ask('quiet'), 'QUIET');
    const numbers = Array.from({ length: 20000 }, (_, index) => String(index + 1));
    assert.deepEqual(await transcript(wsx('counts')), [1000, ...numbers]);
  });

  test('a program gets the CGI variables and the chosen subprotocol', async () => {
    const [, ...lines] = await transcript(wsx('env/x?y', { protocols: ['other', 'chat'] }));
    const { WEBSOCKET_PROTOCOL, SCRIPT_NAME, PATH_INFO, QUERY_STRING } = variablesIn(lines);
    assert.deepEqual([WEBSOCKET_PROTOCOL, SCRIPT_NAME, PATH_INFO, QUERY_STRING], ['chat', '/wsx/env', '/x', 'y']);
  });

  test('only the own origin, or those listed, may connect', async () => {
    await wsx('cat', { origin: 'http://a.test' });
    await wsx('cat', { origin: 'http://a.test:8080', headers: { host: 'a.test:8080' } });
    await wsx('env', { origin: 'https://friend.test:8443' });
    for (const origin of ['http://a.test:8080', 'http://b.test', 'null']) {
      await assert.rejects(wsx('cat', { origin }), { status: 403 });
    }
    await assert.rejects(wsx('env', { origin: 'https://friend.test' }), { status: 403 });
    await logged('a.test', /cat was not run for a page of http:\/\/b\.test/);
  });

  test('what cannot be served is refused before the upgrade', async () => {
    await assert.rejects(wsx('missing'), { status: 404 });
    await assert.rejects(wsx('unmarked'), { status: 403 });
    await assert.rejects(wsx('crlf'), { status: 502 });
    assert.equal((await request('http://a.test/wsx/cat')).status, 426);
    const headers = { connection: 'upgrade', upgrade: 'websocket' };
    assert.equal((await request('http://a.test/wsx/cat', { headers })).status, 400);
    const old = { ...headers, 'sec-websocket-key': btoa('sixteen letters.'), 'sec-websocket-version': 7 };
    assert.equal((await request('http://a.test/wsx/cat', { headers: old })).headers['sec-websocket-version'], '13');
    const only = await connect('ws://one.test/wsx/cat');
    await assert.rejects(connect('ws://one.test/wsx/cat'), { status: 503 });
    only.socket.close();
    await until(() => connect('ws://one.test/wsx/cat'));
  });

  test('a message that is too big closes with 1009, in either direction', async () => {
    const { socket, closed } = await connect('ws://small.test/wsx/cat');
    socket.send('x'.repeat(101));
    assert.equal(await closed, 1009);
    assert.deepEqual(await transcript(connect('ws://small.test/wsx/long')), [1009]);
  });

  test('random bytes from one client do not touch another session', async () => {
    const bystander = await wsx('cat');
    for (const bytes of fc.sample(fc.uint8Array({ minLength: 16, maxLength: 64 }), { ...seeded, numRuns: 15 })) {
      const { socket, closed } = await wsx('cat');
      socket._socket.end(bytes);
      await closed;
    }
    assert.equal(await bystander.ask('unharmed'), 'unharmed');
  });

  test('a stalled client stalls the program, and loses nothing', async () => {
    const { socket, messages, closed } = await wsx('floods');
    socket.pause();
    await (await wsx('leaves-job')).closed;
    assert.throws(() => readFileSync('/tmp/flooded'), { code: 'ENOENT' });
    socket.resume();
    assert.equal(await closed, 1000);
    assert.equal(messages.slice(1).join('').length, 32 << 20);
  });

  test('a program that does not read stalls the client, and loses nothing', async () => {
    const { socket, next } = await wsx('reads-late');
    for (let count = 0; count < 32; count++) socket.send('x'.repeat((1 << 20) - 1));
    await (await wsx('leaves-job')).closed;
    assert.ok(socket.bufferedAmount > 0);
    writeFileSync('/tmp/read', '');
    assert.equal(await next(), String(32 << 20));
  });
}

/** What holds for WebSocket programs, however they are started. */
export function wsxRules(spawner) {
  addSites();
  describe(`WSX through ${spawner}`, { timeout: 120_000 }, () => {
    serveWith(spawner);
    // One after the other, since heavy traffic keeps this process from answering pings in time.
    describe('endings', { concurrency: true }, endings);
    describe('traffic', { concurrency: true }, traffic);
  });
}
