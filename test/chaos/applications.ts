import assert from 'node:assert/strict';
import { childrenOf, descendantsOf, isAlive, readProcess } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, siteStatus } from '../support/jsite.ts';
import { until } from '../support/until.ts';

export const applicationSite = 'apps.test';
const serviceKinds = ['socket', 'port', 'fd'];
export const applicationKinds = ['php', ...serviceKinds];

const server = `#!/usr/bin/env jsite-run
const { LISTEN_FDS, PORT, SOCKET } = process.env;
require('http').createServer(async (request, response) => {
  const body = Buffer.concat(await request.toArray().catch(() => []));
  require('fs').appendFileSync('ledger', body);
  response.end(body);
}).listen(...(LISTEN_FDS ? [{ fd: 3 }] : PORT ? [PORT, '127.0.0.1'] : [SOCKET]));
`;

/** PHP and a service of each kind, which note each request's number in the ledger and give it back. */
export function addApplications() {
  const service = (kind) => `[service.${kind}]\ncommand = ["./server"]\npath = "/${kind}/"\nlisten = "${kind}"\n`;
  addSite(applicationSite, {
    server,
    ledger: '',
    'site/php/index.php': `<?php echo $body = file_get_contents('php://input'); file_put_contents('../../ledger', $body, FILE_APPEND);`,
    'site.toml': `[php]\n${serviceKinds.map(service).join('')}`,
  });
}

export const applicationClient = (kind) => async (number) => {
  const body = `${number}\n`;
  assert.equal((await request(`http://${applicationSite}/${kind}/`, { method: 'POST', body })).text, body);
};

async function partOf(kind) {
  const { php, services } = await siteStatus(applicationSite);
  return kind === 'php' ? php : services.find(({ name }) => name === kind);
}

async function familyOf(kind) {
  const { pid } = await partOf(kind);
  return [readProcess(pid), ...descendantsOf(pid)];
}

const ended = (processes) => until(() => !processes.some(isAlive), 'the end of the old processes');

/** Only requests to what was harmed may fail, and only those from before it had gone. */
function applicationFault(kinds, signal, victimOf, withinMs) {
  return {
    withinMs,
    async run({ pick }) {
      const kind = pick(kinds);
      const family = await familyOf(kind);
      process.kill(victimOf(family[0]).pid, signal);
      await ended(family);
      await until(async () => await partOf(kind).then(({ pid }) => pid !== family[0].pid));
      const goneAt = performance.now();
      await until(async () => (await partOf(kind)).state === 'running');
      return (loss) => loss.kind === kind && loss.startedAt < goneAt;
    },
  };
}

const itself = (process) => process;
const program = (worker) => childrenOf(worker.pid)[0];

export const applicationFaults = {
  'php-fpm killed': applicationFault(['php'], 'SIGKILL', itself),
  'php-fpm frozen': applicationFault(['php'], 'SIGSTOP', itself, 15_000),
  'a service killed': applicationFault(serviceKinds, 'SIGKILL', program),
  "a service's worker killed": applicationFault(serviceKinds, 'SIGKILL', itself),
  'PHP and every service restarted': {
    async run() {
      const families = await Promise.all(applicationKinds.map(familyOf));
      await jsiteOk(['--site', applicationSite, '--restart']);
      await ended(families.flat());
    },
  },
};
