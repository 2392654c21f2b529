// What jsite writes differently for each version of nginx. A stand-in gives the version, so no such nginx is needed.
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { parseCommand } from '../../src/cli/parse-command.ts';
import { makeGeneration } from '../../src/supervisor/planning/make-generation.ts';
import { withPlanner } from '../../src/supervisor/planning/test-configuration.ts';
import { certificateFiles } from '../support/certificates.ts';
import { addSite } from '../support/homes.ts';

/** Each version at which nginx changed something that jsite relies on, and the one before it. */
const versions = [
  ...['1.22.1', '1.23.1', '1.23.2', '1.25.0', '1.25.1', '1.29.6', '1.29.7'].map((number) => `nginx/${number}`),
  'openresty/1.27.1.2',
  'nginx/1.24.0 (Ubuntu)',
];
for (const folder of ['/var/log/jsite', '/sss/jsite']) mkdirSync(folder, { recursive: true });
writeFileSync('/etc/jsite.toml', '[cluster]\ntrusted_proxies = ["127.0.0.1"]\nproxy_protocol = true\n');
addSite('a.test', certificateFiles('a.test'));

async function linesFor(version, planner) {
  writeFileSync('/tmp/nginx', `#!/bin/sh\n[ "$1" != -v ] || echo 'nginx version: ${version}' >&2\n`, { mode: 0o755 });
  const options = { ...parseCommand([]).defaults, addresses: ['*:443'], nginx: '/tmp/nginx' };
  const request = { options, number: 1, secret: 'golden', socketSuffix: '', dryRun: false };
  const { configFile, dispose } = await makeGeneration(planner, request);
  const text = readFileSync(configFile, 'utf8').replace(/\/proc\/\d+\/fd\/\d+/g, 'LOG');
  dispose();
  return text.split('\n');
}

test('the differences from one version to the next are as recorded', async () => {
  const changes = [];
  await withPlanner(async (planner) => {
    let before;
    for (const version of versions) {
      const lines = await linesFor(version, planner);
      const only = (some, others, sign) => some.filter((line) => !others.includes(line)).map((line) => sign + line);
      before ??= lines;
      changes.push(version, ...only(before, lines, '-'), ...only(lines, before, '+'));
      before = lines;
    }
  });
  const [golden, text] = ['test/fixtures/golden/nginx-versions.txt', `${changes.join('\n')}\n`];
  if (process.env.JSITE_UPDATE_GOLDEN) writeFileSync(golden, text);
  assert.equal(text, readFileSync(golden, 'utf8'));
});
