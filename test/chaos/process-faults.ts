import assert from 'node:assert/strict';
import { closeSync, rmSync, writeFileSync, writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { execa } from 'execa';
import { keptForMs } from '../../src/contracts/worker.ts';
import { libc } from '../../src/os/libc.ts';
import { childrenOf, descendantsOf, isAlive, readProcess } from '../../src/os/processes.ts';
import { connect, request } from '../support/clients.ts';
import { siteStatus, status } from '../support/jsite.ts';
import { until } from '../support/until.ts';

export const nginxWrapper = '/tmp/nginx';
/** Makes the next `nginx -t` stand still, and is removed by it. */
export const trialGate = '/tmp/hold-the-trial';
const breaker = '/tmp/nginx-is-broken';
export const anything = () => true;

export function installNginxWrapper() {
  const script = `#!/bin/sh\ncase "$*" in *daemon*) [ -e ${breaker} ] && exit 7;; -t*) rm ${trialGate} 2>/dev/null && kill -STOP $$;; esac\nexec /usr/sbin/nginx "$@"\n`;
  writeFileSync(nginxWrapper, script, { mode: 0o755 });
}

const ended = (processes) => until(() => !processes.some(isAlive), 'the end of the old processes');
/** A killed process shows as a zombie while its last threads still have its connections, which nginx may be keeping. */
const isReaped = ({ pid, started }) => readProcess(pid)?.started !== started;
const serving = () =>
  until(async () => (await request('http://a.test/', { signal: AbortSignal.timeout(200) })).status === 200);

const useOnce = {
  cgi: async (site) => assert.equal((await request(`http://${site}/cgi/note`)).status, 200),
  async wsx(site) {
    const session = await connect(`ws://${site}/wsx/echo`);
    assert.equal(await session.ask('new'), 'new');
    session.socket.close();
  },
};

/** Only the work that the worker had in hand may fail. */
function workerFault(kind, withinMs, harm) {
  return {
    withinMs,
    async run({ site }) {
      const worker = readProcess((await siteStatus(site))[kind].pid);
      const family = [worker, ...descendantsOf(worker.pid)];
      const harmedAt = await harm(worker);
      await useOnce[kind](site);
      await ended(family);
      return (loss) => loss.site === site && loss.kind === kind && (kind === 'wsx' || loss.startedAt < harmedAt);
    },
  };
}

const signal = (name) => async (worker) => {
  process.kill(worker.pid, name);
  await until(() => isReaped(worker) || readProcess(worker.pid).state === 'T');
  // Until nginx's own timer has run out, it may write a request to a connection that it keeps.
  if (name === 'SIGSTOP') await sleep(2 * keptForMs);
  return performance.now();
};

/** Writes to the supervisor on a copy of the worker's own descriptor, as a worker that was tampered with could. */
const speak = (descriptor, textFor) => async (worker) => {
  const bystander = execa('sleep', ['1000'], { reject: false });
  const syscall = libc.bind('long syscall(long, long, long, long)');
  const [pidfdOpen, pidfdGetfd] = [434, 438];
  const handle = Number(syscall(pidfdOpen, worker.pid, 0, 0));
  const fd = Number(syscall(pidfdGetfd, handle, descriptor, 0));
  writeSync(fd, textFor(bystander.pid));
  for (const each of [fd, handle]) closeSync(each);
  await until(() => isReaped(worker));
  bystander.kill('SIGUSR2');
  assert.equal((await bystander).signal, 'SIGUSR2');
  return performance.now();
};

const lieAbout = (pid) =>
  `{"type":"sessionOpened","id":"lie","program":"echo","pid":${pid}}\n{"type":"sessionDisconnected","id":"lie"}\n`;

/** A broken session shows only at its next message. */
const acceptedBefore = (time) => (loss) =>
  !/ECONNREFUSED/.test(loss.cause) && (loss.kind === 'wsx' || loss.startedAt < time);

function nginxFault(withinMs, name, victimsOf) {
  return {
    withinMs,
    async run() {
      const master = readProcess((await status()).nginx.pid);
      const workers = childrenOf(master.pid);
      const victims = victimsOf(master, workers);
      for (const { pid } of victims) process.kill(pid, name);
      // A dead master's workers go on accepting until the supervisor has noticed, and has ended them too.
      await ended(victims.includes(master) ? [master, ...workers] : victims);
      await serving();
      return acceptedBefore(performance.now());
    },
  };
}

function textFault(name) {
  return {
    async run() {
      const server = readProcess((await status()).text.pid);
      process.kill(server.pid, name);
      await ended([server]);
      await until(async () => await status().then(({ text }) => text.state === 'running' && text.pid !== server.pid));
    },
  };
}

export const processFaults = {
  'a CGI worker killed': workerFault('cgi', undefined, signal('SIGKILL')),
  'a WSX worker killed': workerFault('wsx', undefined, signal('SIGKILL')),
  'a CGI worker frozen': workerFault('cgi', 15_000, signal('SIGSTOP')),
  'a WSX worker frozen': workerFault('wsx', 15_000, signal('SIGSTOP')),
  'a worker sends a garbled report': workerFault(
    'cgi',
    undefined,
    speak(1, () => '\0garbage\n'),
  ),
  'a worker sends a report without end': workerFault(
    'cgi',
    undefined,
    speak(1, () => 'x'.repeat(70_000)),
  ),
  'a worker lies about a pid': workerFault('wsx', undefined, speak(1, lieAbout)),
  "nginx's master killed": nginxFault(2000, 'SIGKILL', (master) => [master]),
  'an nginx worker killed': nginxFault(2000, 'SIGKILL', (_, workers) => workers.slice(-1)),
  "nginx's master frozen": nginxFault(2000, 'SIGSTOP', (master) => [master]),
  "nginx's workers frozen": nginxFault(2000, 'SIGSTOP', (_, workers) => workers),
  'all of nginx frozen': nginxFault(2000, 'SIGSTOP', (master, workers) => [master, ...workers]),
  'the text server killed': textFault('SIGKILL'),
  'the text server frozen': textFault('SIGSTOP'),

  'nginx dies on every start': {
    async run() {
      const { pid, restarts } = (await status()).nginx;
      writeFileSync(breaker, '');
      process.kill(pid, 'SIGKILL');
      const { reason, nextTry } = await until(async () => {
        const { nginx } = await status();
        return nginx.state === 'backingOff' && nginx.restarts >= restarts + 3 && nginx;
      });
      assert.match(reason, /code 7/);
      assert.ok(Date.parse(nextTry) > 0);
      const diedBy = performance.now();
      const waiting = request('http://a.test/');
      rmSync(breaker);
      assert.equal((await waiting).text, 'a.test');
      return acceptedBefore(diedBy);
    },
  },
};
