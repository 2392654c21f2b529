// `node --import tsx test/dashboard/screenshot.ts FILE [light|dark]`, as root after a build: the README's picture.
// With a FOLDER as a third word, it also leaves there the charts, and both views at a phone's width.
import '../support/isolated.ts';
import { setTimeout as sleep } from 'node:timers/promises';
import { launchBrowser } from '../support/browser.ts';
import { certificateFiles } from '../support/certificates.ts';
import { connect, request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';

const [path, colorScheme = 'light', folder] = process.argv.slice(2);
const files = programs({ form: sh(plainText), crash: sh('exit 1'), chat: sh('exec cat') });
const names = ['api', 'blog', 'chat', 'docs', 'forum', 'gallery', 'shop', 'wiki'].flatMap((kind) =>
  ['bakery', 'chess-club', 'library', 'museum', 'school', 'theatre'].map((owner) => `${kind}.${owner}.example`),
);
for (const [index, name] of names.entries()) addSite(name, { ...files, ...(index % 5 < 4 && certificateFiles(name)) });
addSite('registration.summer-conference.department-of-mathematics.example', { 'site.cfg': 'location /old {' });
addSite('tickets.example', { ...files, ...certificateFiles('old-tickets.example') });
await jsiteOk(['127.0.0.1', '--dashboard', '--chaos']);
const browser = await launchBrowser();
const page = await browser.newPage({ viewport: { width: 1440, height: 860 }, colorScheme });
await page.goto((await status()).dashboard);

for (const end = Date.now() + 45_000, counts = [0, 0, 0]; Date.now() < end; await sleep(100)) {
  const which = Math.floor(3 * Math.random() ** 2);
  await request(
    `http://${names[[0, 6, 9][which]]}/cgi/${which === 1 && counts[which]++ % 12 === 5 ? 'crash' : 'form'}`,
  );
}
for (const name of [names[12], names[12], names[14]]) await connect(`ws://${name}/wsx/chat`);
await page.locator('#summary', { hasText: 'sessions 3' }).waitFor();
await sleep(3000);
await page.screenshot({ path });

for (const [name, width] of folder ? Object.entries({ wide: 1440, phone: 375 }) : []) {
  await page.setViewportSize({ width, height: 860 });
  await page.click('#to-sites');
  await page.screenshot({ path: `${folder}/${name}-sites.png` });
  await page.click('#to-actors');
  for (const actor of ['supervisor', 'supervisor/nginx']) {
    await page.click(`[data-actor="${actor}"] .pick`);
    await page.screenshot({ path: `${folder}/${name}-${actor.split('/').at(-1)}.png`, fullPage: true });
  }
}
await browser.close();
await jsiteOk(['-q']);
process.exit();
