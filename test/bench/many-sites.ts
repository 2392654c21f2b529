import { execa } from 'execa';
import { addSite, link } from '../support/homes.ts';
import { plainText, sh } from '../support/programs.ts';
import { timed } from './figures.ts';

export const nameOf = (index) => `site${index}.test`;

/** As jsite starts its own processes. NODE_EXTRA_CA_CERTS alone would double what a bare Node takes. */
export const plainEnvironment = { env: { PATH: process.env.PATH }, extendEnv: false };

export const bareNode = () => timed(() => execa(process.execPath, ['-e', '0'], plainEnvironment));

export function addSites(from, to) {
  const files = { 'site.bin/hello': sh(`${plainText}; echo hello`), 'site.bin/cat': link('/bin/cat') };
  // A site takes four descriptors, or two without logs, and many a machine allows only 20,000.
  const frugal = { ...files, 'site.access.log': link('/dev/null'), 'site.error.log': link('/dev/null') };
  for (let index = from; index < to; index++) addSite(nameOf(index), index < 1000 ? files : frugal);
}
