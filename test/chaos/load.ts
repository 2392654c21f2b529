import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { until } from '../support/until.ts';
import { addApplications, applicationClient, applicationKinds, applicationSite } from './applications.ts';

export const sites = ['a.test', 'b.test', 'c.test'];
const messagesInASession = 300;
const paceMs = 25;
let era = 0;

/** Each of these clients does numbered steps, and throws when one is lost. */
const clientOf = {
  ...Object.fromEntries(applicationKinds.map((kind) => [kind, () => applicationClient(kind)])),
  static: (site) => async (number) => assert.equal((await request(`http://${site}/?${number}`)).text, site),
  cgi: (site) => async (number) =>
    assert.equal(
      (await request(`http://${site}/cgi/note`, { method: 'POST', body: `${number}\n` })).text,
      `${number}\n`,
    ),
  wsx(site) {
    let [session, left, openedIn] = [undefined, 0, era];
    return async (number) => {
      if (left-- <= 0 || openedIn !== era) {
        openedIn = era;
        session?.socket.close();
        left = 0;
        session = await connect(`ws://${site}/wsx/echo/load`);
        left = messagesInASession;
      }
      const { socket } = session;
      const echo = await new Promise((resolve) => {
        socket.once('close', resolve).once('message', (data) => {
          socket.off('close', resolve);
          resolve(String(data));
        });
        socket.send(String(number), (error) => error && resolve(error));
      });
      if (echo !== String(number)) left = 0;
      assert.equal(echo, String(number));
    };
  },
};

export function addLoadSites() {
  addApplications();
  const note = sh(`read number; echo $number >> ../ledger; ${plainText}; echo $number`);
  for (const site of sites) addSite(site, { ...programs({ note, echo: sh('exec cat') }), ledger: '' });
  // The last site's sessions are rooms, so that every fault meets those too.
  writeFiles(`/home/${sites.at(-1)}`, { 'site.toml': '[wsx.echo]\nshare = "lines"\n' });
}

/** Static, CGI and WSX clients on every site. The first site is so busy that a kept connection always awaits its next request. */
export function startLoad() {
  const kindsOf = (site) => ['static', 'wsx', ...Array(site === sites[0] ? 6 : 1).fill('cgi')];
  const clients = sites.flatMap((site) => kindsOf(site).map((kind) => ({ site, kind, lastGoodStart: 0 })));
  clients.push(...applicationKinds.map((kind) => ({ site: applicationSite, kind, lastGoodStart: 0 })));
  let losses = [];
  let count = 0;
  let running = true;
  const loops = clients.map(async (client) => {
    const { site, kind } = client;
    const step = clientOf[kind](site);
    for (; running; await sleep(paceMs)) {
      const [number, startedAt] = [++count, performance.now()];
      await step(number).then(
        () => Object.assign(client, { lastGoodStart: startedAt }),
        (error) => losses.push({ site, kind, number, startedAt, cause: error.message.slice(0, 200) }),
      );
    }
  });

  return {
    /** Until every client has succeeded with a step that it began after this call. */
    flowing() {
      const from = performance.now();
      return until(() => clients.every(({ lastGoodStart }) => lastGoodStart > from), 'every client to succeed');
    },
    renewSessions: () => era++,
    takeLosses() {
      const taken = losses;
      losses = [];
      return taken;
    },
    async stop() {
      running = false;
      await Promise.all(loops);
      for (const site of [...sites, applicationSite]) {
        const ledger = readFileSync(`/home/${site}/ledger`, 'utf8').split('\n').filter(Boolean);
        assert.equal(ledger.length - new Set(ledger).size, 0, `requests to ${site} ran twice`);
      }
      return count;
    },
  };
}
