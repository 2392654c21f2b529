import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { connect } from '../../support/clients.ts';
import { addSite } from '../../support/homes.ts';
import { jsiteOk, siteStatus, status } from '../../support/jsite.ts';
import { gone, logged, programs, serveWith, sh, variablesIn } from '../../support/programs.ts';
import { until } from '../../support/until.ts';

const shared = (share, ...names) => names.map((name) => `[wsx.${name}]\nshare = "${share}"\n`).join('');

addSite('a.test', {
  'site.toml':
    shared('lines', 'cat', 'env', 'exits', 'floods', 'stubborn', 'deaf') +
    shared('json', 'puppet', 'documented', 'large'),
  ...programs({
    cat: sh('exec cat'),
    env: sh('env; echo end; cat'),
    exits: sh('read code; setsid sleep 1000 & printf last; exit $code'),
    floods: sh(`read go; head -c 33554432 /dev/zero | tr '\\0' x | fold -w 65536; echo; echo end; cat`),
    large: `#!/usr/bin/python3
import json, sys
for line in sys.stdin:
    print("".join(json.dumps({"to": 1, "data": text}) + "\\n" for text in ["x" * 6000000, "end"]), end="")
`,
    deaf: sh('exec sleep 1000'),
    documented: /```python\n([^`]*json\.loads[^`]*)```/.exec(readFileSync('docs/websocket.md', 'utf8'))[1],
    stubborn: sh('sleep 1000 & echo $$ $!; wait'),
    // It tells all of each event, but prints a text that begins with "!" as its own line.
    puppet: `#!/usr/bin/python3
import json, sys
for line in sys.stdin:
    data = json.loads(line).get("data", "")
    print(data[1:] if data.startswith("!") else json.dumps({"data": json.loads(line)}))
`,
  }),
});
addSite('small.test', {
  'site.toml': `[limits]\nwsx_sessions = 2\nwsx_message = 100\n${shared('lines', 'doubles')}`,
  ...programs({ doubles: sh('while read line; do echo $line$line; done') }),
});
addSite('bad.test', { 'site.toml': `${shared('json', 'cat')}mode = "binary"` });

const join = (path, options) => connect(`ws://a.test/wsx/${path}`, options);
const roomsOf = async (program) => (await siteStatus('a.test')).wsx.rooms.filter((room) => room.program === program);
const eventAt = async (member) => JSON.parse(await member.next());

describe('rooms', { concurrency: 4, timeout: 120_000 }, () => {
  serveWith('posix_spawn');

  test('cat is a chat room for each path, which lasts through a reload and ends after its last member', async () => {
    const [ann, bob, apart] = [await join('cat/1?a'), await join('cat/1?b'), await join('cat/2')];
    assert.equal(await apart.ask('alone'), 'alone');
    assert.deepEqual([await ann.ask('hi'), await bob.next()], ['hi', 'hi']);
    const [room] = await until(async () => {
      const rooms = await roomsOf('cat');
      return rooms.map(({ members }) => members).join() === '2,1' && rooms;
    });
    await jsiteOk();
    const late = await join('cat/1');
    ann.socket.close();
    assert.deepEqual([await late.ask('still'), await bob.next(), apart.messages], ['still', 'still', []]);
    for (const { socket } of [bob, late]) socket.close();
    await gone(room.pid);
    assert.equal(await (await join('cat/1')).ask('anew'), 'anew');
  });

  test("the program gets the room's variables, and none of its first member's", async () => {
    const first = await join('env/hall?secret', { headers: { cookie: 'secret' } });
    await until(() => first.messages.includes('end'));
    assert.equal(variablesIn(first.messages).PATH_INFO, '/hall');
    assert.doesNotMatch(first.messages.join('\n'), /secret|REMOTE_/);
  });

  test('a JSON room hears who comes, speaks and goes, and answers all or one', async () => {
    const ann = await join('puppet?ann');
    const { type, id, env } = await eventAt(ann);
    assert.deepEqual([type, id, env.QUERY_STRING, env.REMOTE_ADDR], ['open', 1, 'ann', '127.0.0.1']);
    const bob = await join('puppet');
    bob.socket.send('two\nlines');
    bob.socket.send(Buffer.from([0, 255]));
    for (const member of [ann, bob]) {
      assert.equal((await eventAt(member)).id, 2);
      assert.deepEqual(await eventAt(member), { type: 'message', id: 2, data: 'two\nlines' });
      assert.deepEqual(await eventAt(member), { type: 'message', id: 2, data: 'AP8=', binary: true });
    }
    const bad = ['oops', 'null', '[1]', '{"too":2,"data":"x"}', '{"to":null,"data":"x"}', '{"data":"?","binary":true}'];
    const good = ['{"to":9,"data":"x"}', '{"to":"2","data":"aGk=","binary":true}', '{"data":"all"}', '{"close":2}'];
    ann.socket.send(`!${[...bad, ...good].join('\n')}`);
    assert.deepEqual([await bob.closed, bob.messages], [1000, [Buffer.from('hi'), 'all']]);
    assert.deepEqual([await ann.next(), await eventAt(ann)], ['all', { type: 'close', id: 2 }]);
    await logged('a.test', /puppet printed a line that has the unknown key "too"/);
  });

  test("the program's exit closes all, after its last words", async () => {
    for (const [exitCode, closeCode] of [
      [0, 1000],
      [3, 1011],
    ]) {
      const members = [await join('exits'), await join('exits')];
      members[0].socket.send(String(exitCode));
      for (const { closed, messages } of members) assert.deepEqual([await closed, messages], [closeCode, ['last']]);
    }
  });

  test('a member who does not read is closed, and the others miss nothing', async () => {
    const [slow, fast] = [await join('floods'), await join('floods')];
    slow.socket.pause();
    fast.socket.send('go');
    await until(() => fast.messages.at(-1) === 'end');
    assert.equal(fast.messages.length, 513);
    slow.socket.resume();
    assert.equal(await slow.closed, 1008);
    await logged('a.test', /floods lost a member, who fell too far behind/);
  });

  test('a message that is larger than a member may fall behind closes nobody', async () => {
    const only = await join('large');
    assert.deepEqual([(await only.next()).length, await only.next()], [6e6, 'end']);
  });

  test('a program that ignores the end of its input is ended, with its jobs', async () => {
    const only = await join('stubborn');
    const pids = (await only.next()).split(' ');
    only.socket.terminate();
    await Promise.all(pids.map(gone));
    await until(async () => (await roomsOf('stubborn')).length === 0);
  });

  test("the manual's JSON room works", async () => {
    const member = await join('documented');
    assert.deepEqual([await member.next(), await member.ask('hi')], ['You are number 1.', '1: hi']);
  });

  test('a program that does not read takes no more members', async () => {
    const loud = await join('deaf');
    loud.socket.send('x'.repeat(5 * 2 ** 20));
    const visit = async () => (await join('deaf')).socket.terminate();
    await until(() => visit().catch(({ status }) => status === 503));
    await logged('a.test', /deaf took no new member/);
  });

  test('origins and limits hold for each member', async () => {
    await assert.rejects(join('cat/1', { origin: 'http://b.test' }), { status: 403 });
    const enter = () => connect('ws://small.test/wsx/doubles');
    const [ann, bob] = [await enter(), await enter()];
    await assert.rejects(enter(), { status: 503 });
    bob.socket.send('x'.repeat(101));
    assert.deepEqual([await bob.closed, await ann.ask('a')], [1009, 'aa']);
    ann.socket.send('x'.repeat(51));
    assert.equal(await ann.closed, 1009);
    assert.match((await siteStatus('bad.test')).problems.join(), /site\.toml:\d: wsx\.cat\.share: .*mode/);
  });
});

test('rooms outlive their supervisor and still end, and a quit closes every member with 1001', async () => {
  await jsiteOk(['127.0.0.1']);
  const [ann, bob, last] = [await join('cat'), await join('cat'), await join('stubborn')];
  const pids = (await last.next()).split(' ');
  const { pid } = await status();
  process.kill(pid, 'SIGKILL');
  await gone(pid);
  assert.deepEqual([await ann.ask('still here'), await bob.next()], ['still here', 'still here']);
  last.socket.terminate();
  await Promise.all(pids.map(gone));

  const members = [await join('cat'), await join('cat')];
  await until(async () => /^jsite_wsx_sessions\{site="a\.test"\} 2$/m.test((await jsiteOk(['--metrics'])).stdout));
  assert.match((await jsiteOk(['--metrics'])).stdout, /^jsite_wsx_sessions_total\{site="a\.test"\} 2$/m);
  await jsiteOk(['-q']);
  for (const { closed } of [...members, ann, bob]) assert.equal(await closed, 1001);
});
