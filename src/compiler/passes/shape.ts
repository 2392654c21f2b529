// From the text of a site.cfg to directives that are safe to load beside other sites', in stages.
import type { Site } from '../../planner/homes/site.ts';
import type { RenderContext } from '../facts.ts';
import type { Findings } from '../findings.ts';
import { block, type Directive, named } from '../model.ts';
import { parse } from '../syntax/parse.ts';
import { warnOfDoubts } from './doubts.ts';
import { confine } from './shared-nginx/confine.ts';
import { withBoundedGrowth } from './shared-nginx/growth.ts';
import { withoutHostNames } from './shared-nginx/host-names.ts';
import { withOwnNames } from './shared-nginx/own-names.ts';
import { expandIncludes, withStockTypes } from './stock-includes.ts';

interface Cfg {
  /** What stands in nginx's `http` block, before the site's servers. */
  beside: Directive[];
  /** Its whole server blocks, or else one that holds what it adds to jsite's. */
  servers: Directive[];
  isWhole: boolean;
}

const isServer = ({ name, block }: Directive) => name === 'server' && block !== undefined;
const isDefinition = ({ name }: Directive) =>
  /^(map|geo|split_clients|upstream|log_format|limit_(req|conn)_zone|\w+_cache_path|charset_map)$/.test(name);
const needsServer = ({ name }: Directive) =>
  /^(location|if|rewrite|return|set|break|try_files|listen|server_name)$/.test(name);

/** An owner's setting above whole servers goes into each that lacks its own, which is how nginx would inherit it. */
function handedDown(settings: Directive[], servers: Directive[], findings: Findings): Directive[] {
  for (const each of settings.filter(needsServer))
    findings.refuse(each, 'must stand inside a server block. Move it there.');
  const kindOf = ({ name }: Directive) => (name === 'deny' ? 'allow' : name);
  return servers.map((server) => {
    const own = server.block ?? [];
    const kinds = new Set(own.map(kindOf));
    return { ...server, block: [...settings.filter((each) => !kinds.has(kindOf(each))), ...own] };
  });
}

/** Leaves only definitions and servers at the top, but for what root has put beside whole servers. */
function shaped(file: Directive[], isWhole: boolean, trusted: boolean, findings: Findings): Directive[] {
  if (isWhole && trusted) return file;
  const rest = file.filter((each) => !isDefinition(each) && !isServer(each));
  const servers = isWhole ? handedDown(rest, file.filter(isServer), findings) : [block('server', [], rest)];
  return [...file.filter(isDefinition), ...servers];
}

/** Where `findings` gets a fault, the result must not be served. */
export function readCfg(site: Site, context: RenderContext, findings: Findings): Cfg {
  if (!site.parts.cfg) return { beside: [], servers: [block('server', [], [])], isWhole: false };
  const { text, trusted } = site.parts.cfg;
  const parsed = parse(text, findings.file);
  let file = expandIncludes(
    parsed.flatMap((each) => (each.name === 'http' && each.block) || each),
    trusted,
  );
  const isWhole = file.some(isServer);
  if (!trusted) file = confine(file, { site, context, isWhole }, findings);
  file = shaped(file, isWhole, trusted, findings);
  if (!trusted) {
    file = withBoundedGrowth(withOwnNames(file, site.tenant, findings), findings);
    file = withoutHostNames(file, site.tenant, context.ofRoot.upstreams);
  }
  file = withStockTypes(file);
  warnOfDoubts(file, context, findings);
  return { beside: file.filter((each) => !isServer(each)), servers: named(file, 'server'), isWhole };
}
