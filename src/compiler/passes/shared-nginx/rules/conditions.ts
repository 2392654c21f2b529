// The conditions of the table. None looks at the file system: what a link leads to may change after any check.
import { isIP } from 'node:net';
import { basename, dirname, join, resolve } from 'node:path';
import { shellWord } from '../../../../errors/shell-word.ts';
import { serialiseAddress } from '../../../../settings/addresses.ts';
import { endpointsAt } from '../../../endpoints.ts';
import { isTable } from '../../../model.ts';
import { isAtLeast } from '../../../nginx-version.ts';
import { stockNames } from '../../stock-includes.ts';
import { uriAfterAddress } from '../fixed-address.ts';
import { type Condition, type RuleContext, type RuleResult, takeOver } from './rule.ts';

const isInside = (path: string, folder: string) => `${path}/`.startsWith(`${folder}/`);
const unless = (holds: boolean, result: RuleResult) => (holds ? undefined : result);

/** Reads a size as nginx does. What is none gives NaN, and nginx refuses it. */
export function bytesIn(size = ''): number {
  const [, digits, unit = ''] = /^(\d+)([kmg]?)$/i.exec(size) ?? [];
  return Number(digits) * 1024 ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase());
}

export const atMost = (most: string): Condition => ({
  text: `More than ${most} is lowered to that, with a warning.`,
  judge: ({ args: [first, ...rest] }) =>
    unless(!(bytesIn(first) > bytesIn(most)), {
      changed: `is lowered to ${most}, because all sites share nginx. Write that.`,
      args: [most, ...rest],
    }),
});

export const fewBuffers: Condition = {
  text: 'Up to 99 buffers of 999k.',
  judge: ({ args }) =>
    unless(
      args.every((arg) => /^(\d{1,2}|\d{1,3}k)$/i.test(arg)),
      { refused: 'may have up to 99 buffers of 999k. Write a size in k, such as 512k.' },
    ),
};

export const withinBodyLimit: Condition = {
  text: 'Where the administrator has set the `body` limit, a larger size or 0 is lowered to it, with a warning.',
  judge({ args }, { site, host: { bodyLimits } }) {
    const most = bodyLimits.sites.find(({ name }) => name === site.tenant.name)?.body ?? bodyLimits.host;
    if (most === undefined || !((bytesIn(args[0]) || Number.POSITIVE_INFINITY) > most)) return undefined;
    return {
      changed: `is lowered to ${most}, the administrator's "body" limit. Write that, or ask the administrator.`,
      args: [String(most)],
    };
  },
};

export const pathInHome: Condition = {
  text: 'A path in the home, with no variable. A relative one starts at the home.',
  judge: ({ args: [path = ''] }, { site: { tenant } }) =>
    unless(!path.includes('$') && isInside(resolve(tenant.home, path), tenant.home), {
      refused: `must name a path in ${tenant.home}, without variables. Move the files there, and name their place.`,
    }),
};

export const noClimbing: Condition = {
  text: 'No `..` in a path.',
  judge: ({ args }) =>
    unless(!args.some((arg) => arg.split('/').includes('..')), {
      refused: 'may not have ".." in a path. Give the other folder a location with a "root" of its own.',
    }),
};

function judgeAddress(target: string, { host: { runRoot } }: RuleContext): RuleResult | undefined {
  const address = target.replace(/^[a-z]+:\/\//i, '');
  const socket = /^unix:([^:]*)/i.exec(address)?.[1];
  if ((socket ?? address.split('/')[0] ?? '').includes('$')) {
    const advice = 'Write the address out, in a location for each. A "/", $uri or $request_uri may follow it.';
    return { refused: `may not have a variable in its address. ${advice}` };
  }
  if (/^([\da-f]{16}\.(cgi|wsx|app|php)\b|whom(-\d+)?\.sock\b|jsite_)/i.test(address))
    return { refused: "may not name one of jsite's upstreams. Name your own server." };
  return unless(socket === undefined || (socket.startsWith('/') && !isInside(resolve(socket), runRoot)), {
    refused: `may not reach a relative path or one in ${runRoot}. Write the whole path of a socket elsewhere.`,
  });
}

export const fixedAddress: Condition = {
  text: "No variable in the address, though `$uri` or `$request_uri` may follow that of `proxy_pass`. No socket in the run root, and none of jsite's upstreams.",
  judge: ({ args: [target = ''] }, context) => judgeAddress(target.replace(uriAfterAddress, '$1/'), context),
};

export const serverInPlace: Condition = {
  text: 'A block stands at the top of the file. In an `upstream`, the address is held to the rule for `proxy_pass`.',
  judge({ args: [address = ''], block }, context) {
    if (context.parent === 'upstream') return judgeAddress(address, context);
    return unless(context.parent === 'top' && Boolean(block), {
      refused: 'must be a block at the top of the file. Move it there.',
    });
  },
};

export const besideServer: Condition = {
  text: 'At the top of the file, outside any other block, and with a plain word for a name.',
  judge(each, { parent }) {
    if (parent !== 'top') return { refused: 'belongs outside every block. Move it to the top.' };
    // An odd variable would escape its renaming, and nginx repeats a zone's name in the host's log.
    const isPlain = isTable(each)
      ? /^\$[a-z_]\w*$/i.test(each.args.at(-1) ?? '')
      : each.name === 'log_format' || !/[\r\n]/.test(each.args.join());
    return unless(isPlain, { refused: 'must define a plain name. Use letters, digits and "_", with a letter first.' });
  },
};

export const noLearning: Condition = {
  text: 'Not with `learn`, which keeps a zone.',
  judge: ({ args }) => unless(args[0] !== 'learn', { refused: 'may not learn. Write "sticky cookie route;".' }),
};

export const inLocation: Condition = {
  text: 'In a `location`.',
  judge: (_, { parent }) =>
    unless(parent === 'location', { refused: 'must stand in a location. Move it next to its "proxy_pass".' }),
};

const onlyInWhole = { ignored: 'jsite decides that, unless the file holds whole server blocks. Remove it.' };

export const ownNames: Condition = {
  text: 'In a whole `server` block, with names that reach the site anyway. `_` and `localhost` are ignored.',
  judge({ args }, { site, host: { names }, isWhole }) {
    const isOwn = (name: string) => names.mayUse(site.tenant.hostName ?? '', name.toLowerCase());
    const foreign = args.find((name) => !isOwn(name) && !/^(_|localhost|)$/.test(name));
    if (foreign !== undefined) {
      const own = names.of(site.tenant.hostName ?? '').join(', ');
      return { refused: `may not claim "${foreign}", which is not this site's name. Use names that match ${own}.` };
    }
    if (!isWhole) return onlyInWhole;
    const kept = args.filter(isOwn);
    if (kept.length === 0) return { ignored: "the block answers to the site's own names. Remove it." };
    return unless(kept.length === args.length, {
      changed: `keeps only the site's own names. Write "server_name ${kept.join(' ')};".`,
      args: kept,
    });
  },
};

const socketOption = /^(ipv6only|backlog|rcvbuf|sndbuf|fastopen|so_keepalive)=|^(deferred|reuseport|bind)$/;

export const ownListener: Condition = {
  text: "In a whole `server` block, with an address on jsite's list. `ssl` and `http2` are implied, socket options and `quic` are ignored, and `default_server` and `proxy_protocol` are refused.",
  judge({ args: [address = '', ...flags] }, { host: { listed }, isWhole }) {
    if (!isWhole) return onlyInWhole;
    if (flags.includes('quic')) return { ignored: 'jsite does not serve HTTP/3. Remove it.' };
    const flag = flags.find((word) => word !== 'ssl' && word !== 'http2' && !socketOption.test(word));
    if (flag) return { refused: `may not have "${flag}", since all sites share the address. Remove that word.` };
    if (endpointsAt(address, listed).length === 0)
      return {
        refused: `may use only jsite's addresses: ${listed.map(serialiseAddress).join(', ')}. Name one, or remove it.`,
      };
    const option = flags.find((word) => socketOption.test(word));
    return unless(!option, {
      changed: `goes without "${option}", which jsite decides. Remove that word.`,
      args: [address],
    });
  },
};

function judgeLog(path: string, file: string, { site: { tenant } }: RuleContext): RuleResult | undefined {
  const own = join(tenant.home, file);
  return unless(path === '/dev/null' || resolve(tenant.home, path) === own, {
    refused: `may name only ${own} or /dev/null. Write "${file}" in place of the path.`,
  });
}

export const ownAccessLog: Condition = {
  text: '`site.access.log`, `/dev/null` or `off`, with a format and `if=`. Buffering is ignored.',
  judge({ args }, context) {
    const [path = ''] = args;
    if (path === 'off') return undefined;
    const kept = args.filter((arg, at) => at < 2 || arg.startsWith('if='));
    return (
      judgeLog(path, 'site.access.log', context) ??
      unless(kept.length === args.length, { changed: 'is not buffered. Remove those options.', args: kept })
    );
  },
};

export const ownErrorLog: Condition = {
  text: '`site.error.log` or `/dev/null`, at any level but `debug`.',
  judge: ({ args: [path = '', ...levels] }, context) =>
    // The debug log would show the keys that nginx sends to workers.
    levels.some((level) => level.startsWith('debug'))
      ? { refused: 'may not be at the debug level. Write "info" for the most detail.' }
      : judgeLog(path, 'site.error.log', context),
};

/** Root will run this, so it is given only for a folder that bears the site's name. */
function certbotLinks(path: string, { site: { tenant }, host }: RuleContext): string | undefined {
  const folder = dirname(path);
  const isOwn = host.names.mayUse(tenant.hostName ?? '', basename(folder).replace(/-\d{4}$/, ''));
  const link = (from: string, to: string) => `ln -sf ${folder}/${from} ${shellWord(join(tenant.home, to))}`;
  if (dirname(folder) !== '/etc/letsencrypt/live' || !isOwn) return undefined;
  return `${link('fullchain.pem', 'site.crt')}; ${link('privkey.pem', 'site.key')}`;
}

export const ownCertificate: Condition = {
  text: "`site.crt` and `site.key`, which jsite uses anyway. certbot's paths are ignored once root has linked these to them.",
  judge({ name, args: [path = ''] }, context) {
    const { tenant, parts } = context.site;
    const own = join(tenant.home, name.endsWith('_key') ? 'site.key' : 'site.crt');
    if (resolve(tenant.home, path) === own) return undefined;
    const links = certbotLinks(path, context);
    if (!links) return { refused: `may name only ${own}. Put the file there, and remove this line.` };
    if (parts.pem || tenant.authority) return { ignored: "jsite serves the site's own certificate. Remove it." };
    return { refused: `names a file that only root may read. Ask root to link the certificate: ${links}` };
  },
};

export const hostAuthorities: Condition = {
  text: "One of the host's public files in `/etc/ssl/certs`.",
  judge: ({ args: [path = ''] }) =>
    unless(/^\/etc\/(ssl|pki\/tls)\/certs\/\w[\w.-]*$/.test(path), {
      refused: `may name only a file in /etc/ssl/certs, such as ca-certificates.crt. For another, ${takeOver}.`,
    }),
};

export const stockInclude: Condition = {
  text: `One of ${stockNames.map((name) => `\`${name}\``).join(', ')}. jsite has its own copy of each.`,
  judge: () => ({ refused: `may name only one of ${stockNames.join(', ')}. Paste the file's lines in its place.` }),
};

export const onlyAddresses: Condition = {
  text: 'An address or a network, and no host name.',
  judge: ({ args: [network = ''] }) =>
    unless(isIP(network.replace(/\/\d+$/, '')) > 0, { refused: 'must name an address or a network. Write one.' }),
};

export const plainMethod: Condition = {
  text: 'A method, with no variable.',
  judge: ({ args: [method = ''] }) =>
    unless(/^[\w-]+$/.test(method), { refused: 'must name one method. Write one such as POST.' }),
};

export const http2WhereKnown: Condition = {
  text: 'HTTP/2 is on for HTTPS anyway. Before nginx 1.25.1, `off` is ignored.',
  judge: ({ args }, { host }) =>
    unless(isAtLeast(host.nginxVersion, '1.25.1'), {
      ignored: args[0] === 'on' ? '' : 'this nginx has HTTP/2 on for all sites of an address. Remove it.',
    }),
};

export const since = (version: string): Condition => ({
  text: `It needs nginx ${version}, and is ignored on an earlier one.`,
  judge: (_, { host }) =>
    unless(isAtLeast(host.nginxVersion, version), { ignored: `it needs nginx ${version} or later. Remove it.` }),
});
