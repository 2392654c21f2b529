import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { afterEach, test } from 'node:test';
import { execa } from 'execa';
import { flagList } from '../../src/cli/flags.ts';
import { childrenOf, descendantsOf } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite, link, writeFiles } from '../support/homes.ts';
import { command, jsite, jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

addSite('a.test', programs({ hi: sh(`${plainText}; printf hi`) }));
afterEach(() => jsiteOk(['-q']));

async function printTo(file, ...words) {
  const { stdout } = await jsiteOk(['--print', ...words]);
  writeFileSync(file, `${stdout}\n`);
  return stdout;
}

const hi = async () => (await request('http://a.test/cgi/hi')).text;

test('the unit passes systemd-analyze, with odd words too', async () => {
  const unit = await printTo(
    '/tmp/jsite.service',
    'systemd',
    '*:80',
    '-a',
    '--watch',
    '--home',
    '/srv/my "homes" $x',
    '--tmpfs',
    'size=5%',
  );
  assert.ok(
    unit.includes(' --foreground "*:80" "--home=/srv/my \\"homes\\" $$x" "--tmpfs=size=5%%" --alias --watch\n'),
    unit,
  );
  assert.equal((await execa('systemd-analyze', ['verify', '/tmp/jsite.service'], { all: true })).all, '');
  assert.equal((await jsite(['--print', 'upstart'])).exitCode, 2);
});

for (const JSITE_NATIVE of ['1', '0']) {
  test(`the unit's commands start, notify, reload and stop (JSITE_NATIVE=${JSITE_NATIVE})`, async () => {
    const unit = await printTo('/tmp/jsite.service', 'systemd', '127.0.0.1');
    const run = (key) => {
      const [file, ...words] = new RegExp(`^${key}=(.*)`, 'm').exec(unit)[1].split(' ');
      return execa(file, words, { env: { NOTIFY_SOCKET: '@notify', JSITE_NATIVE }, extendEnv: false });
    };
    const listen = `import socket\ns = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)\ns.bind("\\0notify")\nprint("bound")\nwhile True: print(s.recv(999))`;
    const manager = execa('/usr/bin/python3', ['-uc', listen], { reject: false });
    let heard = '';
    manager.stdout.on('data', (text) => {
      heard += text;
    });
    await until(() => heard.includes('bound'));
    const service = run('ExecStart');
    await until(() => heard.includes('READY=1'));
    assert.equal(await hi(), 'hi');
    await run('ExecReload');
    assert.equal((await status()).generation, 2);
    service.kill('SIGTERM');
    assert.equal((await service).exitCode, 0);
    manager.kill();
    await manager;
  });
}

/** Runs it as its unit does, with MemoryDenyWriteExecute, which is the prctl 65. */
function logrotate() {
  const sandbox =
    'import ctypes, os, sys; assert ctypes.CDLL(None).prctl(65, 1, 0, 0, 0) == 0; os.execvp("logrotate", sys.argv)';
  return execa('python3', ['-c', sandbox, '-f', '-s', '/tmp/logrotate.state', '/tmp/logrotate.conf'], {
    reject: false,
  });
}

test("logrotate rotates every log, jsite reopens them, and an owner's link gains nothing", async () => {
  const trap = addSite('trap.test');
  writeFileSync('/etc/precious', 'kept', { mode: 0o600 });
  await jsiteOk(['127.0.0.1']);
  for (const site of ['a.test', 'trap.test']) await request(`http://${site}/before`);
  writeFiles(trap, { 'site.access.log.2': link('/etc/precious'), 'site.error.log': link('/etc/precious') });
  await execa('mkfifo', [`${trap}/site.access.log.1`]);
  await printTo('/tmp/logrotate.conf', 'logrotate');
  await logrotate();
  await request('http://a.test/after');
  await until(() => /after/.test(readFileSync('/home/a.test/site.access.log', 'utf8')));
  assert.match(readFileSync('/home/a.test/site.access.log.1', 'utf8'), /before/);
  assert.ok(existsSync('/var/log/jsite/jsite.log.1') && existsSync('/var/log/jsite/jsite.log'));
  assert.equal((await status()).generation, 2);
  assert.equal(readFileSync('/etc/precious', 'utf8'), 'kept');
  await execa('rm', ['-r', trap]);

  await printTo('/tmp/logrotate.conf', 'logrotate');
  const { exitCode, stderr } = await logrotate();
  assert.deepEqual([exitCode, stderr], [0, '']);
  assert.ok(existsSync('/var/log/jsite/jsite.log.2.gz'));
});

test('bash completes flags and their values', async () => {
  await printTo('/tmp/completion', 'completion');
  const complete = async (line) =>
    (
      await execa('bash', [
        '-c',
        '. /tmp/completion; COMP_WORDS=(jsite $0); COMP_CWORD=$((${#COMP_WORDS[@]} - 1)); _jsite; echo ${COMPREPLY[@]}',
        line,
      ])
    ).stdout;
  assert.deepEqual(await Promise.all(['--sta', '--diagram wsx', '--home /et', '-u www', '--print sy'].map(complete)), [
    '--status --state-dir',
    'wsxHost wsxSession',
    '/etc',
    'www-data',
    'systemd',
  ]);
});

test('the man page renders without a warning, and has every flag', async () => {
  const { stdout, stderr } = await execa('man', ['--warnings', '-l', 'dist/jsite.1'], { env: { LC_ALL: 'C' } });
  assert.equal(stderr, '');
  for (const [name] of flagList) assert.ok(stdout.includes(`--${name}`), name);
});

test('the line for rc.local works with a bare environment', async () => {
  // As npm installs it: a link beside Node.
  mkdirSync('/tmp/bin');
  symlinkSync(command, '/tmp/bin/jsite');
  symlinkSync(process.execPath, '/tmp/bin/node');
  await execa('env', ['-i', '/tmp/bin/jsite', '127.0.0.1', '-a'], { cwd: '/', stdin: 'ignore' });
  assert.match(readFileSync('/etc/hosts', 'utf8'), /^127\.0\.0\.1 lcl\.a\.test$/m);
  assert.equal((await request('http://lcl.a.test/cgi/hi')).text, 'hi');
});

test('as process 1 it serves, reaps what it adopts, and quits on SIGTERM', async () => {
  const container = execa('unshare', [
    '--pid',
    '--fork',
    '--mount-proc',
    process.execPath,
    command,
    '127.0.0.1',
    '--foreground',
  ]);
  await until(async () => (await hi()) === 'hi');
  const [{ pid }] = childrenOf(container.pid);
  const orphan = () => descendantsOf(pid).filter((each) => readFileSync(`/proc/${each.pid}/comm`, 'utf8') === 'tail\n');
  await execa('nsenter', ['-t', String(pid), '--pid', 'sh', '-c', 'tail -f /dev/null &'], { stdio: 'ignore' });
  const [visitor] = await until(() => orphan().length > 0 && orphan());
  process.kill(visitor.pid, 'SIGKILL');
  await until(() => !existsSync(`/proc/${visitor.pid}`));
  process.kill(pid, 'SIGTERM');
  assert.equal((await container).exitCode, 0);
});
