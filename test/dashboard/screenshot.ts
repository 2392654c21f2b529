// `node --import tsx test/dashboard/screenshot.ts FILE [light|dark]`, as root after a build: the README's picture.
import '../support/isolated.ts';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser } from '../support/browser.ts';
import { connect, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';

const [path, colorScheme = 'light'] = process.argv.slice(2);
const files = programs({ form: sh(plainText), crash: sh('exit 1'), chat: sh('exec cat'), ticker: sh('exec cat') });
for (const name of ['blog.example', 'shop.example', 'wiki.example']) addSite(name, files);
await jsiteOk(['127.0.0.1', '--dashboard', '--chaos']);
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1440, height: 940 }, colorScheme });
await page.goto((await status()).dashboard);
await page.click('[data-actor="supervisor/nginx"] .pick');

for (let step = 0; step < 250; step++) {
  await request(`http://shop.example/cgi/${step % 37 === 5 ? 'crash' : 'form'}`);
  if (step % 50 < 20) await request('http://blog.example/cgi/form');
  await sleep(150 + 120 * Math.sin(step / 9));
}
await page.click('#kill');
await page
  .locator('#timeline tr', { hasText: /nginx.*→ running/ })
  .first()
  .waitFor();
for (const program of ['chat', 'chat', 'ticker']) await connect(`ws://wiki.example/wsx/${program}`);
await page.locator('#summary', { hasText: 'sessions 3' }).waitFor();
await page.screenshot({ path });
await browser.close();
await jsiteOk(['-q']);
