import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { test } from 'node:test';
import { parseCommand } from '../../src/cli/parse-command.ts';
import { makeGeneration } from '../../src/supervisor/planning/make-generation.ts';
import { withPlanner } from '../../src/supervisor/planning/test-configuration.ts';
import { certificateFiles } from '../support/certificates.ts';
import { addSite } from '../support/homes.ts';

const cases = {
  plain: [['127.0.0.1'], {}],
  https: [['*:80', '[::]:443'], certificateFiles('a.test')],
  additions: [
    ['localhost'],
    {
      'whom/index.html': '',
      'site.cfg':
        'index a.php;\nlocation ~ \\.php$ { include snippets/fastcgi-php.conf; if ($args) { fastcgi_pass unix:/run/php.sock; } }',
    },
  ],
  'whole-server': [['127.0.0.1:8080', '127.0.0.1:8081'], { 'site.cfg': 'server { listen 8080; root www; }' }],
};
for (const folder of ['/var/log/jsite', '/sss/jsite']) mkdirSync(folder, { recursive: true });

for (const [name, [addresses, files]] of Object.entries(cases)) {
  test(`the ${name} configuration is as recorded, and nginx accepts it without a warning`, async () => {
    rmSync('/home/a.test', { recursive: true, force: true });
    addSite('a.test', files);
    const options = { ...parseCommand([]).defaults, addresses };
    const request = { options, number: 1, secret: 'golden', socketSuffix: '', dryRun: false };
    const { configFile, command, dispose } = await withPlanner((planner) => makeGeneration(planner, request));
    assert.equal(
      execFileSync('sh', ['-c', '"$0" -tq -e stderr -c "$1" 2>&1', command[0], configFile], { encoding: 'utf8' }),
      '',
    );
    const servers = readFileSync(configFile, 'utf8')
      .replace(/^.*?(?= {2}server \{)/s, '')
      .replace(/\/proc\/\d+\/fd\/\d+/g, '/proc/PID/fd/N')
      // From nginx 1.25.1 on, HTTP/2 is no longer a flag of the listener.
      .replace(' http2;', ';');
    dispose();
    const golden = `test/fixtures/golden/${name}.conf`;
    if (process.env.JSITE_UPDATE_GOLDEN) writeFileSync(golden, servers);
    assert.equal(servers, readFileSync(golden, 'utf8'));
  });
}
