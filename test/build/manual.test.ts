import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { launchBrowser } from '../support/browser.ts';

const pages = readdirSync('docs').flatMap((name) => /^(.*)\.md$/.exec(name)?.[1] ?? []);
const htmlOf = (page) => readFileSync(`dist/manual/${page}.html`, 'utf8');

test("the README lists every page, and the manual's first page shows that list", () => {
  const [main] = /<main>.*<\/main>/s.exec(htmlOf('index'));
  for (const page of pages.filter((each) => each !== 'index')) assert.ok(main.includes(`href="${page}.html"`), page);
});

test('every link to a heading finds it', () => {
  const broken = pages.flatMap((page) =>
    [...htmlOf(page).matchAll(/<a href="(?:([\w-]+)\.html)?#([^"]+)"/g)]
      .filter(([, target = page, id]) => !htmlOf(target).includes(`id="${id}"`))
      .map(([link]) => `${page}: ${link}`),
  );
  assert.deepEqual(broken, []);
});

test('code is highlighted, with no script', () => {
  for (const page of ['services', 'settings', 'deployment']) assert.match(htmlOf(page), /<span class="hljs-/);
  for (const page of pages) assert.doesNotMatch(htmlOf(page), /<script/);
});

test("at a phone's width every page fits, and starts with its title", async (t) => {
  const browser = await launchBrowser();
  t.after(() => browser.close());
  const tab = await browser.newPage({ viewport: { width: 360, height: 640 } });
  for (const page of pages) {
    await tab.goto(pathToFileURL(`dist/manual/${page}.html`).href);
    const [width, top] = await tab.evaluate(() => [
      document.documentElement.scrollWidth,
      document.querySelector('h1').getBoundingClientRect().top,
    ]);
    assert.ok(width <= 360 && top < 150, `${page} is ${width} wide, with its title at ${top}`);
  }
});
