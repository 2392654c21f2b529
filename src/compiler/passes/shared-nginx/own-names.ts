// nginx has one set of names for all sites, so what an owner's file defines is renamed. Names that it only uses stay as
// they are: they are nginx's, or root's.
import { hash } from 'node:crypto';
import type { Tenant } from '../../../contracts/tenant.ts';
import type { Findings } from '../../findings.ts';
import { type Directive, directive, isLocation, isTable, named } from '../../model.ts';
import {
  assignedBy,
  capturedBy,
  isBuiltIn,
  isSettable,
  mayBePattern,
  reference,
  valuesOf,
  variablesIn,
} from '../../variables.ts';
import { everyDirective, type Pass, walk } from '../../visit.ts';

export const tagOf = (...words: string[]) => hash('sha256', JSON.stringify(words)).slice(0, 12);

/** Restores the owner's names in nginx's messages. */
export const withoutTags = (text: string) => text.replace(/\bjsite_(o|[\da-f]{12})_/g, '');

/** The variables of jsite's that owners may use. */
const isPublic = (name: string) => /^jsite_(scheme|https|host|trusted|path_info|(single_)?connection)$/.test(name);

/** A capture's definition, or a mention of it in the same pattern. */
const captureName = /(\(\?(?:P?[<']|P[=>]|&|\([<']?)|\\[kg][<'{])(\w+)/g;

/**
 * A value that is set or captured lasts for one request, so all owners can share its new name, which matters because
 * each variable costs every request a little. PCRE takes names of up to 32 letters.
 */
const sharedName = (name: string) => `jsite_o_${name.length > 24 ? tagOf(name) : name}`;

function variablesOf(all: Directive[], { key }: Tenant, findings: Findings): Map<string, string> {
  const names = new Map<string, string>();
  const tables = new Set(all.filter(isTable).map(assignedBy));
  for (const each of all) {
    const assigned = assignedBy(each);
    const isOwn = assigned !== undefined && (isTable(each) || !isSettable(assigned));
    for (const name of [...(isOwn ? [assigned] : []), ...capturedBy(each)]) {
      if (isBuiltIn(name))
        findings.refuse(each, `may not define $${name}, which all sites share. Call it $my_${name}.`);
      else names.set(name, tables.has(name) ? `jsite_${tagOf(key)}_${name}` : sharedName(name));
    }
    for (const name of valuesOf(each).flatMap(variablesIn)) {
      if (name.startsWith('jsite_') && !isPublic(name)) findings.refuse(each, `may not use $${name}. Remove it.`);
    }
  }
  return names;
}

const zoneIn = (word: string) => /^zone=([^:]*)/.exec(word)?.[1];

/** By `limit_req one` or `limit_conn one`. A running nginx refuses a zone whose key has changed, so that is in the name. */
function zonesOf(file: Directive[], { key }: Tenant, inValue: (word: string) => string): Map<string, string> {
  const zones = new Map<string, string>();
  for (const kind of ['limit_req', 'limit_conn']) {
    for (const { args } of named(file, `${kind}_zone`)) {
      for (const zone of args.flatMap((arg) => zoneIn(arg) ?? []))
        zones.set(`${kind} ${zone}`, `jsite_${tagOf(key, kind, inValue(args[0] ?? ''))}_${zone}`);
    }
  }
  return zones;
}

/** SSI asks for variables by the names that the owner gave them. `set` harms no other site's variable of that name. */
function withCopiesForSsi(file: Directive[], originals: Map<string, string>, captures: string[]): Directive[] {
  const copy = (name: string) => directive('set', `$${originals.get(name)}`, `$${name}`);
  function leave(each: Directive) {
    const assigned = each.name === 'set' && assignedBy(each);
    if (assigned && originals.has(assigned)) return [each, copy(assigned)];
    return each.block && /^(location|if)$/.test(each.name)
      ? { ...each, block: [...captures.map(copy), ...each.block] }
      : each;
  }
  return walk(file, { leave });
}

/** Renames the variables, zones, upstreams and log formats that a file defines, wherever they stand in it. */
export const useOwnNames: Pass = (file, { site: { tenant }, findings }) => {
  const all = everyDirective(file);
  const variables = variablesOf(all, tenant, findings);
  const defined = (kind: string) => new Set(named(file, kind).map(({ args }) => args[0]?.toLowerCase()));
  const [upstreams, formats] = [defined('upstream'), defined('log_format')];
  const own = (names: Set<string | undefined>, name: string) =>
    names.has(name.toLowerCase()) ? `jsite_${tagOf(tenant.key)}_${name}` : name;

  const inValue = (word: string) =>
    word.replace(reference, (whole, _digit, bare?: string, braced?: string) => {
      const name = variables.get((bare ?? braced ?? '').toLowerCase());
      return !name ? whole : bare ? `$${name}` : `\${${name}}`;
    });
  const inPattern = (word: string) =>
    word.replace(
      captureName,
      (_, opening: string, name: string) => opening + (variables.get(name.toLowerCase()) ?? name),
    );

  const zones = zonesOf(file, tenant, inValue);
  function zoneFor(each: Directive, zone: string): string {
    const kind = each.name.replace(/_zone$/, '');
    const name = zones.get(`${kind} ${zone}`);
    if (!name) findings.refuse(each, `needs a zone of this file's. Define "${zone}" with ${kind}_zone, at the top.`);
    return name ?? zone;
  }

  function inWord(each: Directive, word: string, at: number): string {
    const { name } = each;
    const zone = /^limit_(req|(req|conn)_zone)$/.test(name) ? zoneIn(word) : undefined;
    if (zone !== undefined) return `zone=${zoneFor(each, zone)}${word.slice(`zone=${zone}`.length)}`;
    if (name === 'limit_conn' && at === 0) return zoneFor(each, word);
    if (name === 'upstream') return own(upstreams, word);
    if (name === 'access_log' && at === 1 && /^jsite_/i.test(word) && !formats.has(word.toLowerCase()))
      findings.refuse(each, `may not use the format ${word}. Define one with log_format, at the top.`);
    if ((name === 'log_format' && at === 0) || (name === 'access_log' && at === 1)) return own(formats, word);
    const value = inValue(mayBePattern(each, at) ? inPattern(word) : word);
    if (!name.endsWith('_pass')) return value;
    return value.replace(
      /^([a-z]+:\/\/)?([^/:$]+)(?=[/$]|$)/i,
      (_, scheme = '', host) => scheme + own(upstreams, host),
    );
  }

  const inRow = (row: Directive) => ({
    ...row,
    name: row.name.startsWith('~') ? inPattern(row.name) : row.name,
    args: row.args.map(inValue),
  });
  const isBorrowed = (name: string) =>
    !/^(\d|connection_upgrade)$/.test(name) && !variables.has(name) && !isBuiltIn(name);
  function rename(each: Directive): Directive {
    const borrows = valuesOf(each).flatMap(variablesIn).filter(isBorrowed);
    return {
      ...each,
      args: each.args.map((word, at) => inWord(each, word, at)),
      ...(each.name === 'map' && { block: each.block?.map(inRow) }),
      ...(isLocation(each) && { path: inPattern(each.path) }),
      ...(borrows.length > 0 && { borrows }),
    };
  }

  const renamed = walk(file, { leave: rename });
  if (!named(all, 'ssi').some(({ args }) => args[0]?.toLowerCase() === 'on')) return renamed;
  const originals = new Map([...variables].map(([name, ownName]) => [ownName, name]));
  const captures = new Set(all.flatMap(capturedBy).flatMap((name) => variables.get(name) ?? []));
  return withCopiesForSsi(renamed, originals, [...captures]);
};
