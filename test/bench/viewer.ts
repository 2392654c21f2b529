import { launchBrowser } from '../support/browser.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { plainText, programs, sh } from '../support/programs.ts';
import { interleave, judge, settings, showAll } from './figures.ts';
import { echoLoad, httpLoad } from './loads.ts';
import { quiet } from './quiet.ts';
import { addBenchSite, page as text } from './servers.ts';

export async function viewer() {
  addBenchSite();
  for (let index = 0; index < 999; index++) addSite(`site${index}.test`, programs({ hello: sh(plainText) }));
  await jsiteOk(['127.0.0.1', '--dashboard']);
  const { dashboard } = await status();
  const browser = await launchBrowser();
  const page = await browser.newPage();
  const { seconds } = settings;

  const loads = {
    CGI: () => httpLoad({ port: 80, path: '/cgi/hello', expected: 'hello\n', seconds }),
    'WSX echo, 1 in flight': () => echoLoad({ port: 80, inFlight: 1, seconds }),
    'A static file': () => httpLoad({ port: 80, path: '/page.html', expected: text, seconds }),
  };
  for (const [title, load] of Object.entries(loads)) {
    console.log(`${title}, with 1,000 sites and the dashboard in Chromium on the same cores`);
    const showing = (url) => async () => {
      await page.goto(url);
      if (url === dashboard) await page.locator('#sites tbody').first().waitFor();
      await quiet();
      return load();
    };
    const results = await interleave(
      { 'with a viewer': showing(dashboard), without: showing('about:blank') },
      2 * settings.rounds,
    );
    const [watched, alone] = showAll(results, 'rate', '/s');
    judge('with to without', watched / alone, { atLeast: 0.97 });
  }
  await browser.close();
}
