import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, open, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsite, jsiteOk, siteStatus, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { megabytes, privateMegabytes } from '../support/usage.ts';
import { judge } from './figures.ts';

const MiB = 1024 * 1024;

/** Each load is called once with `full` false, to wake the worker. */
const loads = {
  '1 GiB response to a slow reader': {
    kind: 'cgi',
    program: sh(`${plainText}; head -c $QUERY_STRING /dev/zero`),
    async run(url, full) {
      const size = full ? 1024 * MiB : 1;
      let received = 0;
      for await (const { length } of await open(`http://${url}?${size}`)) {
        if (received % (64 * MiB) < length && full) await sleep(300);
        received += length;
      }
      assert.equal(received, size);
    },
  },
  '100 MiB upload': {
    kind: 'cgi',
    program: sh(`${plainText}; wc -c`),
    async run(url, full) {
      const body = Buffer.alloc(full ? 100 * MiB : 1);
      assert.equal(Number((await request(`http://${url}`, { method: 'POST', body })).text), body.length);
    },
  },
  'WSX program that floods a stalled client': {
    kind: 'wsx',
    program: sh('read word; [ $word = flood ] && exec yes; echo $word'),
    async run(url, full) {
      const { socket, ask } = await connect(`ws://${url}`);
      await ask(full ? 'flood' : 'hello');
      socket.pause();
      if (full) await sleep(5000);
      socket.terminate();
    },
  },
};

export async function memory() {
  console.log("Growth of a worker's peak resident memory, in MB");
  const entries = Object.entries(loads).map(([name, load], index) => ({ name, site: `load${index}.test`, ...load }));
  for (const { site, program } of entries) addSite(site, programs({ program }));
  await jsiteOk(['127.0.0.1']);
  for (const { name, site, kind, run } of entries) {
    const url = `${site}/${kind}/program`;
    await run(url, false);
    const { pid } = (await siteStatus(site))[kind];
    const before = megabytes(pid, 'VmRSS');
    await run(url, true);
    judge(name, megabytes(pid, 'VmHWM') - before, { atMost: 64 });
  }
}

export async function keeper() {
  console.log("The keeper's private memory 15 s after a start, when V8 has given back what loading took, in MB");
  addSite('a.test');
  for (const [name, words] of Object.entries({ 'In the background': [], 'With --foreground': ['--foreground'] })) {
    const started = jsite(['127.0.0.1', ...words]);
    await until(async () => (await status()).keeper.state === 'running');
    await sleep(15_000);
    judge(name, privateMegabytes((await status()).keeper.pid), { atMost: 10 });
    await Promise.all([jsiteOk(['-q']), started]);
  }
}
