import { mkdirSync, writeFileSync } from 'node:fs';
import { execa } from 'execa';
import { descendantsOf, sendSignal } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { until } from '../support/until.ts';
import { plainEnvironment } from './many-sites.ts';

export const apachePort = 8010;

const hostOf = (site, user = site.replaceAll('.', '-')) => `
<VirtualHost *>
  ServerName ${site}
  DocumentRoot /home/${site}/site
  SuexecUserGroup ${user} ${user}
  ScriptAlias /cgi/ /home/${site}/site.bin/
</VirtualHost>`;

const configOf = (sites) => `
${['mpm_event', 'authz_core', 'alias', 'cgid', 'suexec']
  .map((name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so`)
  .join('\n')}
ServerName localhost
Listen 127.0.0.1:${apachePort}
User www-data
Group www-data
DefaultRuntimeDir /var/log/apache2
PidFile /var/log/apache2/pid
ErrorLog /var/log/apache2/error.log
${sites.map((site) => hostOf(site)).join('')}
`;

/** Runs the work while Apache serves these sites, with each one's programs run as its owner by suEXEC. */
export async function withApache(sites, work) {
  mkdirSync('/var/log/apache2', { recursive: true });
  writeFileSync('/etc/apache2/suexec/www-data', '/home\nsite.bin\n');
  writeFileSync('/etc/apache2/bench.conf', configOf(sites));
  const options = { ...plainEnvironment, detached: true, stdio: 'inherit', reject: false };
  const apache = execa('/usr/sbin/apache2', ['-f', '/etc/apache2/bench.conf', '-DFOREGROUND'], options);
  try {
    await until(async () => (await request(`http://${sites[0]}:${apachePort}/cgi/hello`)).status === 200);
    await work(() => [
      apache.pid,
      ...descendantsOf(apache.pid).flatMap(({ pid, state }) => (state === 'Z' ? [] : pid)),
    ]);
  } finally {
    sendSignal(-apache.pid, 'SIGKILL');
    await apache;
  }
}
