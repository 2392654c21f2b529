import { existsSync, readFileSync, statSync } from 'node:fs';
import * as z from 'zod';
import type { Options } from '../contracts/options.ts';
import { FileProblem } from '../errors/file-problem.ts';
import { decodeSettings } from './decode-text.ts';
import { accountsConfig } from './defaults.ts';
import { defaultLimits, type Limits } from './limits.ts';
import { amount, limitsTable, memoryMax } from './limits-table.ts';
import { faultInMountOptions } from './mount-options.ts';
import { parseToml, table } from './parse-toml.ts';

const network = z.union(
  [z.ipv4(), z.ipv6(), z.cidrv4(), z.cidrv6()],
  'write an address or a network, such as "10.0.0.0/8"',
);
const cluster = table({
  trusted_proxies: z.array(network).default([]),
  proxy_protocol: z.boolean().default(false),
  drain: z.number().nonnegative().max(3600).default(0),
}).refine((each) => !each.proxy_protocol || each.trusted_proxies.length > 0, {
  path: ['proxy_protocol'],
  error: 'it needs trusted_proxies. List the proxies there.',
});

const links = z.enum(['any', 'owner'], 'write "any" or "owner"');

const hostFile = table({
  links: links.optional(),
  limits: limitsTable.default({}),
  sites: z.record(z.string(), table({ limits: limitsTable.default({}), links: links.optional() })).default({}),
  tmpfs: z
    .string()
    .refine((text) => !faultInMountOptions(text), { error: ({ input }) => faultInMountOptions(String(input)) })
    .default(''),
  cluster: cluster.prefault({}),
  old_generations: amount.default(64),
  awake_workers: amount.optional(),
  nginx_memory_max: memoryMax.optional(),
});

/** The administrator's limits for a site, or with no name for the host. */
export type LimitsOf = (site?: string) => Limits;

export type HostSettings = ReturnType<typeof readHostSettings>;

function readText({ config: file, defaultConfig }: Options) {
  const absent = (file === defaultConfig || file === accountsConfig()) && !existsSync(file);
  if (!absent && !statSync(file, { throwIfNoEntry: false })?.isFile()) {
    throw new FileProblem(file, undefined, 'there is no such file. Make it, or leave out --config.');
  }
  return decodeSettings(absent ? Buffer.alloc(0) : readFileSync(file), file);
}

/** Given the `text` of an earlier reading, it does not look at the file. */
export function readHostSettings(options: Options, earlier?: string) {
  const { text, warnings } = earlier === undefined ? readText(options) : { text: earlier, warnings: [] };
  const { limits, sites, ...settings } = parseToml(text, options.config, hostFile);
  const limitsOf: LimitsOf = (site = '') => ({ ...defaultLimits, ...limits, ...sites[site]?.limits });
  const bodyLimits = {
    host: limits.body,
    sites: Object.entries(sites).map(([name, site]) => ({ name, body: site.limits?.body })),
  };
  const linksOf = (site: string) => sites[site]?.links ?? settings.links ?? 'any';
  return { ...settings, linksOf, limitsOf, bodyLimits, namedSites: Object.keys(sites), warnings, text };
}
