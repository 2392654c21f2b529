import '../../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { after, test } from 'node:test';
import { request } from '../../support/clients.ts';
import { addSite, link, writeFiles } from '../../support/homes.ts';
import { daemons, jsiteOk, siteStatus, status } from '../../support/jsite.ts';
import { until } from '../../support/until.ts';

const hashed = (...words) => String(execFileSync('openssl', ['passwd', ...words, 'pw'])).trim();
const ann = 'ann:{PLAIN}pw\n';
const guarded = (name, passwords) =>
  addSite(name, { 'site.cfg': 'auth_basic x; auth_basic_user_file passwords;', ...(passwords && { passwords }) });

const costly = `slow:$6$rounds=5000000$salt$${'x'.repeat(86)}\n`;
guarded('a.test', `${ann}${costly}apr:${hashed('-apr1')}:a comment\r\nsha:${hashed('-6')}`);
fs.chmodSync('/home/a.test/passwords', 0o600);
execFileSync('mkfifo', [`${guarded('fifo.test')}/passwords`]);
execFileSync('mkfifo', [`${guarded('roots.test')}/passwords`]);
fs.chownSync('/home/roots.test/site.cfg', 0, 0);
guarded('later.test');
const more = ['a', 'b', 'c'].map((name) => `location /${name} { auth_basic_user_file ${name}; }`).join('');
writeFiles(guarded('large.test', ann.repeat(50_000)), {
  'site.cfg': `auth_basic x; auth_basic_user_file passwords; ${more}`,
});
guarded('borrowed.test', link('/home/a.test/passwords'));
execFileSync('chown', ['root:www-data', `${guarded('nginxs.test', ann)}/passwords`]);
fs.chmodSync('/home/nginxs.test/passwords', 0o640);
guarded('through.test', link('/home/nginxs.test/passwords'));
fs.writeFileSync('/etc/jsite.toml', 'links = "owner"\n');
await jsiteOk(['127.0.0.1']);
after(() => jsiteOk(['-q']));

const statusFor = async (user, site = 'a.test') =>
  (await request(`http://${site}/`, { headers: { authorization: `Basic ${btoa(`${user}:pw`)}` } })).status;
const warningsOf = async (site) => (await siteStatus(site)).warnings.join('\n');
const copies = () =>
  fs.readFileSync('/sss/jsite/nginx.conf', 'utf8').match(/(?<=auth_basic_user_file "?)[^";]+/g) ?? [];

test('a file works that only its owner can read, or only nginx, and a costly hash is left out', async () => {
  for (const user of ['ann', 'apr', 'sha']) assert.equal(await statusFor(user), 200, user);
  assert.equal(await statusFor('ann', 'nginxs.test'), 200);
  assert.equal(await statusFor('slow'), 401);
  assert.match(
    await warningsOf('a.test'),
    /passwords:2: this line lets nobody in, since its hash has over 50000 rounds/,
  );
  for (const copy of copies()) assert.doesNotMatch(fs.readFileSync(copy, 'utf8'), /rounds/);
});

test("a FIFO, a missing file and a link to a neighbour's let nobody in, and say why", async () => {
  for (const [site, why] of Object.entries({
    'fifo.test': /not a regular file/,
    'roots.test': /not a regular file/,
    'later.test': /no such file/,
    'large.test': /larger than 512 KiB/,
    'borrowed.test': /cannot be read \(EACCES\)/,
    'through.test': /cannot be read \(EACCES\)/,
  })) {
    assert.equal(await statusFor('ann', site), 401, site);
    assert.match(await warningsOf(site), why);
  }
});

test('no owner can read or list the copies', () => {
  const [copy] = copies();
  const { uid, gid } = fs.statSync('/home/a.test');
  for (const words of [
    ['cat', copy],
    ['ls', `${copy}/..`],
  ])
    assert.throws(() => execFileSync(words[0], words.slice(1), { uid, gid, stdio: 'pipe' }), /Permission denied/);
});

test('edits take effect with no reload, also after the clerk was killed, and a new fault is logged', async () => {
  const { generation } = await status();
  process.kill(daemons().find(({ command }) => command.includes('clerk.js')).pid, 'SIGKILL');
  fs.writeFileSync('/home/a.test/passwords', `bob:{PLAIN}pw\neve:$2y$31$${'x'.repeat(53)}\n`);
  writeFiles('/home/later.test', { passwords: ann });
  fs.rmSync('/home/nginxs.test/passwords');
  execFileSync('mkfifo', ['/home/nginxs.test/passwords']);
  await until(async () => (await statusFor('bob')) === 200);
  assert.equal(await statusFor('ann'), 401);
  await until(async () => (await statusFor('ann', 'later.test')) === 200);
  await until(async () => (await statusFor('ann', 'nginxs.test')) === 401);
  await until(() =>
    /passwords:2: .*bcrypt cost is over 10/.test(fs.readFileSync('/home/a.test/site.error.log', 'utf8')),
  );
  assert.equal((await status()).generation, generation);
});

test('a copy goes with the rule that named it', async () => {
  const before = copies();
  fs.rmSync('/home/a.test/site.cfg');
  await jsiteOk();
  const left = () => before.filter(fs.existsSync);
  // A copier that was under way puts its copy back, which nginx no longer reads. That one goes with a later reload.
  let found = left();
  for (let more = 3; more > 0 && found.length === before.length; more--) found = await jsiteOk().then(left);
  assert.deepEqual(found, copies());
  assert.equal(copies().length, before.length - 1);
});
