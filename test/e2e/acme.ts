import { address, trustingPebble } from '../support/authority.ts';
import { open } from '../support/clients.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, siteStatus } from '../support/jsite.ts';
import { until } from '../support/until.ts';

// This machine has loopback alone, and every call names its directory.
export const words = (directory = 'https://localhost:14000/dir') => [
  address,
  '--acme',
  'admin@a.test',
  '--acme-directory',
  directory,
];
export const start = (directory) => jsiteOk(words(directory), trustingPebble);
export const servedTo = async (name) =>
  (await open(`https://${name}/`, { address })).resume().socket.getPeerCertificate();
export const backingOff = (name) =>
  until(
    async () => await siteStatus(name).then(({ certificate }) => certificate.state === 'backingOff' && certificate),
  );
export const store = '/var/lib/jsite/acme/v1/localhost_14000_dir';

addSite('a.test', {
  'site.cfg': 'auth_basic "All"; auth_basic_user_file users; if ($scheme = http) { return 301 https://$host; }',
  users: '',
});
