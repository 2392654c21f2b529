// A value that is joined to itself doubles each time, and nginx repeats a site's rules after each rewrite and for each
// include. So what one pass can make is limited here, and nginx itself stops what grows from pass to pass.

import type { Findings } from '../../findings.ts';
import { type Block, block, type Directive, directive, isServer, isTable, named } from '../../model.ts';
import { assignedBy, capturedBy, isBuiltIn, targetOf, valuesOf, variablesIn } from '../../variables.ts';
import { everyDirective, type Pass, walk } from '../../visit.ts';

export const growthLimits = { joined: 32, inOnePass: 1024, headersOfHeaders: 8, valueBytes: 32 * 1024 };

const tooLong = `(?s)^.{${growthLimits.valueBytes + 1}}`;
const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);

/** Whether a site's rules can change it. */
const canGrow = (name: string) =>
  !isBuiltIn(name) ||
  /^(jsite_|arg_|(args|query_string|uri|document_uri|request_filename|memcached_key|uid_reset|fastcgi_\w+)$)/.test(
    name,
  );

/** Returns the function that counts how many variables a word can expand to, through the maps that it uses. */
function weigher(all: Directive[], counts: (name: string) => boolean): (word: string | undefined) => number {
  const maps = new Map<string | undefined, Directive[]>();
  const sources = new Map<string, string[]>();
  for (const each of named(all, 'map')) {
    maps.set(assignedBy(each), [...(maps.get(assignedBy(each)) ?? []), each]);
    for (const name of capturedBy(each)) sources.set(name, [...(sources.get(name) ?? []), each.args[0] ?? '']);
  }
  const known = new Map<string, number>();
  function ofMap({ args: [source], block: rows = [] }: Directive): number {
    const ofSource = ofWord(source);
    return rows.reduce((most, { args: [value] }) => {
      const names = variablesIn(value);
      // A capture is a part of the source, or of what another map in the value has looked at.
      return Math.max(most, names.length * Math.max(ofSource, ...names.map(ofVariable)));
    }, ofSource);
  }
  function ofVariable(name: string): number {
    if (!known.has(name)) {
      // A map that is reached again is recursive.
      known.set(name, maps.has(name) ? Number.POSITIVE_INFINITY : 1);
      const parts = [...(maps.get(name) ?? []).map(ofMap), ...(sources.get(name) ?? []).map(ofWord)];
      known.set(name, Math.max(counts(name) ? 1 : 0, ...parts));
    }
    return known.get(name) ?? 0;
  }
  const ofWord = (word: string | undefined): number => sum(variablesIn(word).map(ofVariable));
  return ofWord;
}

function checkOnePass(all: Directive[], weigh: (word?: string) => number, findings: Findings): void {
  const sizes = new Map<string | undefined, number>();
  for (const each of all) {
    const words =
      assignedBy(each) === undefined ? targetOf(each) : isTable(each) ? each.args.slice(-1) : valuesOf(each);
    // No length check can be put between two rewrites in one `if`.
    const rewrites = each.name === 'if' ? named(each.block, 'rewrite').filter(({ args }) => !args[2]) : [];
    const inRow = rewrites.reduce((product, { args }) => product * (weigh(args[1]) || 1), 1);
    const most = each.name === 'auth_request_set' ? 1 : growthLimits.joined;
    const size = each.name === 'set' ? sum(variablesIn(each.args[1]).map((name) => sizes.get(name) ?? 1)) : 1;
    if (each.name === 'set') sizes.set(assignedBy(each), Math.max(size, sizes.get(assignedBy(each)) ?? 1));
    if (words.some((word) => weigh(word) > most) || inRow > most || size > growthLimits.inOnePass)
      findings.refuse(each, 'joins too many variables, or one to itself. Join fewer.');
  }
}

/** A header can be made of those that were added before it. */
function checkHeaders(all: Directive[], findings: Findings): void {
  const headers = named(all, /^add_(header|trailer)$/);
  const added = new Set(headers.map(({ args: [header = ''] }) => header.toLowerCase().replaceAll('-', '_')));
  const weigh = weigher(all, (name) => name.startsWith('sent_') && added.has(name.replace(/^sent_[a-z]+_/, '')));
  let uses = 0;
  const surplus = headers.find(({ args }) => {
    uses += weigh(args[1]);
    return uses > growthLimits.headersOfHeaders;
  });
  if (surplus) findings.refuse(surplus, 'repeats added headers too often. Give each a value of its own.');
}

/** Refuses what grows too fast in one pass, and adds the tests that keep values and URIs from growing in many. */
export const boundGrowth: Pass = (file, { findings, maps }) => {
  const all = everyDirective(file);
  const weigh = weigher(all, canGrow);
  checkOnePass(all, weigh, findings);
  checkHeaders(all, findings);

  const stopLongUri = () => block('if', [`(${maps.matches('$uri$args', tooLong)})`], [directive('return', 414)]);
  const lengthensUri = (each: Directive) => targetOf(each).some((word) => weigh(word) > 1);

  function leave(each: Directive, [parent]: Block[]) {
    const [variable = '', value = ''] = each.args;
    if (each.name === 'set' && weigh(value) > 0 && (weigh(value) > 1 || !/^\$\w+$/.test(value))) {
      const capped = maps.choose(variable, [[`~${tooLong}`, 'jsite-drops-a-value-that-is-too-long']], variable);
      return [each, { ...directive('set', variable, capped), line: each.line }];
    }
    // After try_files, index and error_page, nginx starts again with the server's own rules.
    if (isServer(each) && everyDirective(each.block).some((it) => it.name !== 'rewrite' && lengthensUri(it)))
      return { ...each, block: [stopLongUri(), ...each.block] };
    const rewrites = named(each.name === 'if' ? each.block : [each], 'rewrite');
    return parent?.name !== 'if' && rewrites.some(lengthensUri) ? [stopLongUri(), each] : each;
  }
  return walk(file, { leave });
};
