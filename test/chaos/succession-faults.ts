import assert from 'node:assert/strict';
import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { parseCommand } from '../../src/cli/parse-command.ts';
import { isAlive, readProcess } from '../../src/os/processes.ts';
import { layoutOf } from '../../src/storage/layout.ts';
import { connect, request } from '../support/clients.ts';
import { writeFiles } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

const slow = sh(`touch ../running; while [ -e ../running ]; do sleep 0.05; done; ${plainText}; printf finished`);
const own = sh('while read line; do echo $$; done');

/** Opens a session and starts a request. The function that it returns checks that both have lived on. */
async function workInHand(site) {
  writeFiles(`/home/${site}`, programs({ slow, own }));
  const session = await connect(`ws://${site}/wsx/own`);
  const program = await session.ask('');
  const running = request(`http://${site}/cgi/slow`).catch((error) => ({ text: error.message }));
  await until(() => existsSync(`/home/${site}/running`));
  return async () => {
    rmSync(`/home/${site}/running`);
    assert.deepEqual([(await running).text, await session.ask('')], ['finished', program]);
    session.socket.close();
  };
}

const succeeded = (pid) =>
  until(async () => {
    const now = await status();
    return now.pid !== pid && now.state === 'running' && now.keeper.state === 'running';
  }, 'the next supervisor');

const supervisorFault = (signal, withinMs) => ({
  endsSupervisor: true,
  withinMs,
  async run({ site, startClock, stopClock }) {
    const checkWork = await workInHand(site);
    const supervisor = readProcess((await status()).pid);
    startClock();
    process.kill(supervisor.pid, signal);
    await until(() => !isAlive(supervisor) || readProcess(supervisor.pid).state === 'T');
    const [{ status: code }, session] = await Promise.all([
      request(`http://${site}/cgi/note`),
      connect(`ws://${site}/wsx/echo`),
    ]);
    assert.deepEqual([code, await session.ask('new')], [200, 'new']);
    session.socket.close();
    // A site that is awake may have answered with no supervisor at all.
    await succeeded(supervisor.pid);
    stopClock();
    await checkWork();
  },
});

export const successionFaults = {
  'the supervisor killed': supervisorFault('SIGKILL', 2000),
  'the supervisor frozen': supervisorFault('SIGSTOP', 13_000),

  'an upgrade': {
    endsSupervisor: true,
    async run({ site }) {
      const checkWork = await workInHand(site);
      const before = await status();
      await jsiteOk(['--upgrade']);
      const after = await status();
      assert.notEqual(after.pid, before.pid);
      assert.deepEqual([after.keeper.pid, after.listening], [before.keeper.pid, before.listening]);
      await checkWork();
    },
  },

  'the keeper killed': {
    endsKeeper: true,
    async run({ site, load }) {
      const checkWork = await workInHand(site);
      process.kill((await status()).keeper.pid, 'SIGKILL');
      await until(async () => (await status()).keeper.state === 'missing');
      assert.match((await status()).problems.join(), /keeper was killed/);
      await load.flowing();
      await jsiteOk();
      const { keeper, problems } = await status();
      assert.deepEqual([keeper.state, problems], ['running', []]);
      await checkWork();
    },
  },

  'the keeper and the supervisor killed': {
    endsKeeper: true,
    async run() {
      const { pid, keeper } = await status();
      const victims = [keeper.pid, pid].map(readProcess);
      for (const victim of victims) process.kill(victim.pid, 'SIGKILL');
      await until(() => !victims.some(isAlive));
      for (let round = 0; round < 10; round++) assert.equal((await request('http://a.test/')).text, 'a.test');

      const bystander = execa('sleep', ['1000'], { reject: false });
      const file = `${layoutOf(parseCommand([]).defaults).instance}/processes.json`;
      const record = JSON.parse(readFileSync(file, 'utf8'));
      record.processes.push({ role: 'nginx', pid: bystander.pid, started: victims[1].started });
      writeFileSync(file, JSON.stringify(record));
      for (const name of ['jsite', 'nginx']) writeFileSync(`/sss/jsite/${name}.pid`, `${bystander.pid}\n`);

      const takenOverAt = performance.now();
      await jsiteOk();
      bystander.kill('SIGUSR2');
      assert.equal((await bystander).signal, 'SIGUSR2');
      return ({ kind, startedAt }) => kind !== 'static' || startedAt > takenOverAt;
    },
  },
};
