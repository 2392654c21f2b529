// Runs each `sh` block of a guide. The lines of a `text` block must be in what the block before it printed.
// workstation.test.ts follows the third guide.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, rmSync, statSync, symlinkSync } from 'node:fs';
import { after, test } from 'node:test';
import { execa } from 'execa';
import { command, jsiteOk, status } from '../support/jsite.ts';

mkdirSync('/tmp/bin');
symlinkSync(command, '/tmp/bin/jsite');
after(() => jsiteOk(['-q']));

async function follow(guide, options) {
  const blocks = [...readFileSync(`docs/${guide}.md`, 'utf8').matchAll(/^```(sh|text)\n(.*?)^```/gms)];
  assert.ok(blocks.length > 5);
  const env = { PATH: `/tmp/bin:${process.env.PATH}` };
  let printed = '';
  for (const [, kind, text] of blocks) {
    if (kind === 'text') {
      for (const line of text.trim().split('\n')) assert.ok(printed.includes(line), `"${line}" is not in: ${printed}`);
      continue;
    }
    // Every command must succeed, also one before "&&".
    const script = text.replaceAll(' && ', '\n');
    const { all, exitCode } = await execa('bash', ['-ec', script], { ...options, env, all: true, reject: false });
    assert.equal(exitCode, 0, `${text}${all}`);
    assert.doesNotMatch(all, /warning/i);
    printed = all;
  }
}

test('"Run a host" works word for word', async () => {
  await follow('run-a-host', { cwd: '/' });
  assert.match(readFileSync('/etc/systemd/system/multi-user.target.wants/jsite.service', 'utf8'), /--acme/);
  assert.match(readFileSync('/etc/logrotate.d/jsite', 'utf8'), /\/home\/example\.com\/site\.error\.log/);
});

test('"Host a site" works word for word on that host, without root', async () => {
  const cwd = '/home/example.com';
  rmSync(`${cwd}/site`, { recursive: true });
  await jsiteOk(['127.0.0.1']);
  const { uid, gid } = statSync(cwd);
  await follow('host-a-site', { cwd, uid, gid });
  const [{ problems, warnings }] = (await status()).sites;
  assert.deepEqual([...problems, ...warnings], []);
});
