// What the planner would find out about one site and its host, made up. Nothing here needs root or nginx.
import { Names } from '../../src/compiler/names.ts';
import { parseAddresses } from '../../src/settings/addresses.ts';
import { defaultLimits } from '../../src/settings/limits.ts';
import { parseSiteSettings } from '../../src/settings/site-settings.ts';

const home = '/home/a.test';

/** `facts` is a JSON object, whose keys are those named below. */
export function factsOf({ 'site.cfg': text, 'site.toml': toml = '', facts = '{}' }) {
  const { byRoot = false, pem, addresses = ['127.0.0.1'], tenant = {}, site = {}, host = {} } = JSON.parse(facts);
  const settings = parseSiteSettings(toml, `${home}/site.toml`, defaultLimits, false);
  const sockets = { cgi: '/sss/a.cgi', wsx: '/sss/a.wsx', ...(settings.php && { php: '/sss/php.app' }) };
  for (const name of Object.keys(settings.service)) sockets[`service-${name}`] = `/sss/${name}.app`;
  const endpoints = parseAddresses(addresses);
  return {
    site: {
      tenant: {
        ...{ name: 'a.test', hostName: 'a.test', health: 'serving', key: 'KEY', links: 'any', urlPrefix: '' },
        ...{ home, documentRoot: `${home}/site`, binFolder: `${home}/site.bin`, settings, sockets, warnings: [] },
        ...tenant,
      },
      parts: { cfg: text === undefined ? undefined : { text, trusted: byRoot }, pem },
      folders: { passwords: '/passwords', spill: '/spill' },
      accessLog: 'ACCESS',
      errorLog: 'ERRORS',
      ...site,
    },
    host: {
      runRoot: '/sss',
      folder: '/generation',
      nginxVersion: '1.22.1',
      listed: endpoints,
      endpoints,
      names: new Names(['a.test', 'b.test'], 'host'),
      ofRoot: { upstreams: [], settings: [] },
      bodyLimits: { sites: [] },
      ...host,
    },
  };
}
