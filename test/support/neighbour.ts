import assert from 'node:assert/strict';
import { connect, request } from './clients.ts';
import { addSite, link } from './homes.ts';
import { jsiteOk, siteStatus } from './jsite.ts';
import { plainText, programs, sh } from './programs.ts';

const neighbourFiles = programs({ hi: sh(`${plainText}; echo hi`), cat: link('/bin/cat') });

/** A site that does nothing wrong. `check` sees that it runs programs, and that a reload takes up its changes. */
export function addNeighbour(name = 'neighbour.test') {
  addSite(name, neighbourFiles);
  let round = 0;
  return {
    session: () => connect(`ws://${name}/wsx/cat`),
    /** Returns the function that tells whether the change is served. */
    change() {
      const mark = String(++round);
      addSite(name, { 'site.cfg': `add_header X-Round ${mark};` });
      return async () => (await request(`http://${name}/`)).headers['x-round'] === mark;
    },
    async check() {
      const isServed = this.change();
      await jsiteOk();
      assert.ok(await isServed());
      assert.equal((await request(`http://${name}/cgi/hi`)).text, 'hi\n');
      assert.deepEqual((await siteStatus(name)).problems, []);
    },
  };
}
