// Follows docs/workstation.md as an ordinary user. The trust stores are that user's, on the throwaway machine.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { mkdirSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { after, before, test } from 'node:test';
import { runAs } from '../support/as-user.ts';
import { launchBrowser } from '../support/browser.ts';
import { request } from '../support/clients.ts';
import { addHome, addUser, writeFiles } from '../support/homes.ts';
import { command, daemons } from '../support/jsite.ts';
import { sh } from '../support/programs.ts';
import { until } from '../support/until.ts';

const guide = readFileSync('docs/workstation.md', 'utf8');
const examples = [...guide.matchAll(/(?:^ {4}\S.*\n)+/gm)].map(([lines]) => lines.replace(/^ {4}/gm, ''));
const example = (words) => examples.find((lines) => lines.includes(words)) ?? assert.fail(`no example has ${words}`);

const home = addHome('dana', 'dana', {
  'My App/site/index.html': 'app',
  'My App/site.bin/who': sh(
    String.raw`echo "asked for $QUERY_STRING" >&2; printf 'Content-Type: text/plain\n\n'; id -un`,
  ),
});
mkdirSync('/tmp/bin');
symlinkSync(command, '/tmp/bin/jsite');
const env = { HOME: home, PATH: `/tmp/bin:${process.env.PATH}` };
const shell = (script) => runAs(addUser('dana'), ['sh', '-ec', script], { env, extendEnv: false, cwd: home });

async function succeeds(script) {
  const { exitCode, stdout, stderr } = await shell(script);
  assert.equal(exitCode, 0, `${script}: ${stderr}`);
  return stdout;
}

async function develop(script) {
  const running = shell(script.replace('jsite --dev', 'exec $&'));
  const terminal = { running, text: '' };
  for (const stream of [running.stdout, running.stderr]) stream.on('data', (more) => (terminal.text += more));
  await until(() => terminal.text.includes('--print ca') || running.exitCode !== null);
  const [http, https] = terminal.text.match(/https?:\/\/\S+/g) ?? assert.fail(terminal.text);
  return Object.assign(terminal, { http, https });
}

let [shop, app, browser] = [];
before(async () => {
  [shop, app] = await Promise.all([develop(example('mkdir')), develop('jsite --dev "My App"')]);
});
after(() => browser?.close());

test('two folders are served at once, each by its own name alone', async () => {
  assert.match(`${shop.http} ${shop.https}`, /^http:\/\/shop\.localhost:\d+\/ https:\/\/shop\.localhost:\d+\/$/);
  assert.equal((await request(shop.http)).text, '<h1>Hello</h1>\n');
  assert.match(app.http, /^http:\/\/my-app\.localhost:/);
  assert.equal((await request(`${app.https}cgi/who?cake`)).text, 'dana\n');
  await until(() => /^access: .*GET \/cgi\/who/m.test(app.text) && /^error: .*asked for cake/m.test(app.text));
  assert.equal((await request(shop.http.replace('shop.localhost', 'evil.shop'))).status, 403);
});

test('curl and the stores of Chromium and Firefox trust HTTPS after one line each, and not before', async () => {
  assert.equal((await shell(`curl ${shop.https}`)).exitCode, 60);
  await succeeds(example('--print ca'));
  assert.equal(await succeeds(example('curl').replace(/https:\S+/, shop.https)), '<h1>Hello</h1>');
  await succeeds(example('nssdb'));

  const profile = `${home}/.config/mozilla/firefox/x.default`;
  await succeeds(`mkdir -p ${profile}; certutil -d sql:${profile} -N --empty-password; ${example('firefox')}`);
  const served = `${home}/.local/state/jsite/local-ca/v1/names/shop.localhost`;
  await succeeds(`openssl x509 -in ${served} | certutil -d sql:${profile} -A -a -t ,, -n shop`);
  assert.match(await succeeds(`certutil -d sql:${profile} -V -e -u V -n shop`), /certificate is valid/);
});

test('an open page reloads when a file changes, a missing one appears, or site.cfg changes', async () => {
  browser = await launchBrowser({ env: { ...process.env, HOME: home } });
  const page = await browser.newPage();
  await page.goto(shop.https);
  await page.getByText('Hello').waitFor();
  await succeeds(example('Goodbye'));
  await page.getByText('Goodbye').waitFor();

  await page.goto(`${app.http}later.html`);
  await page.getByText('Page not found').waitFor();
  writeFiles(`${home}/My App`, { 'site/later.html': 'Here now' });
  await page.getByText('Here now').waitFor();
  writeFiles(`${home}/My App`, { 'site.cfg': 'rewrite ^ /other.html;' });
  await page.getByText('Page not found').waitFor();
  writeFiles(`${home}/My App`, { 'site.cfg': 'nonsense;' });
  await until(() => app.text.includes(`${home}/My App/site.cfg:1`));
  await browser.close();
});

test('a plain folder runs its PHP, and is still watched once a build has made it anew', async () => {
  await succeeds(`mkdir out; echo '<?php echo 6 * 7;' > out/index.php`);
  const built = await develop('jsite --dev out 127.0.0.1:3000 https://127.0.0.1:3001');
  assert.equal((await request(built.http)).text, '42');
  const changedAt = async () => Number((await request(`${built.http}.jsite-dev/changed`)).text);
  const announced = async (script) => {
    const before = await changedAt();
    await succeeds(script);
    await until(async () => (await changedAt()) > before);
  };
  await announced('rm -r out');
  await announced('mkdir out');
  await announced('echo new > out/index.html');
  built.running.kill('SIGINT');
  await built.running;
});

test("the authority's key is private, and good for no other name", async () => {
  const folder = `${home}/.local/state/jsite/local-ca/v1`;
  assert.deepEqual(
    [folder, `${folder}/ca.key`].map((path) => statSync(path).mode & 0o077),
    [0, 0],
  );
  const verify = (name) =>
    shell(`openssl req -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout /dev/null -subj /O=test -x509 \
      -CA jsite-ca.crt -CAkey ${folder}/ca.key -addext subjectAltName=${name} | openssl verify -CAfile jsite-ca.crt`);
  assert.equal((await verify('DNS:any.localhost')).exitCode, 0);
  for (const name of ['DNS:example.com', 'DNS:lcl.shop', 'IP:192.0.2.1'])
    assert.match((await verify(name)).stderr, /subtree violation/);
});

test('Ctrl-C, and even SIGKILL, leave no process and no file, and nothing was written into the folders', async () => {
  shop.running.kill('SIGINT');
  app.running.kill('SIGKILL');
  assert.equal((await shop.running).exitCode, 0);
  await until(() => daemons().length === 0);
  assert.deepEqual(
    readdirSync('/tmp').filter((name) => name.startsWith('jsite')),
    [],
  );
  assert.deepEqual(readdirSync(`${home}/.local/state/jsite/instances`), []);
  assert.deepEqual(readdirSync(`${home}/shop`), ['index.html']);
  assert.deepEqual(readdirSync(`${home}/My App`), ['site', 'site.bin', 'site.cfg']);
});
