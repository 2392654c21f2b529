import { X509Certificate } from 'node:crypto';
import { join } from 'node:path';
import { fastcgiSocketsIn, foldersIn } from '../compiler/exposure.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { type Finding, reportOf } from '../compiler/findings.ts';
import { type Directive, has } from '../compiler/model.ts';
import { compile } from '../compiler/pipeline.ts';
import { unresolvedHostsIn } from '../compiler/placeholders.ts';
import { serialise } from '../compiler/syntax/serialise.ts';
import { assignedBy, capturedBy } from '../compiler/variables.ts';
import { everyDirective } from '../compiler/visit.ts';
import { budgets } from '../contracts/budgets.ts';
import { FileProblem } from '../errors/file-problem.ts';
import { fallBack, type Site } from './homes/site.ts';
import { urlsServed } from './site-urls.ts';
import { digestOf, type Steps } from './steps.ts';

/** A site's part of the configuration, with placeholders in it. It is cached across reloads. */
export interface CompiledSite {
  text: string;
  /** For each line of the text, its line in site.cfg, or 0. */
  lines: number[];
  /** Kept out of the text, since other sites may have the same ones. */
  sharedMaps?: Directive[];
  warnings: string[];
  passwordFiles: { source: string; copy: string }[];
  /** The folders that it serves. */
  folders: string[];
  fastcgiSockets: [path: string, line: number][];
  /** Whether nginx may take it today and refuse it tomorrow: it may name other hosts, root's upstreams or root's files. */
  dependsOnHost: boolean;
  /** Where it answers, if it has a site.cfg. */
  urls?: string[];
  /** What jsite refuses in its site.cfg. The text then only serves to find more faults. */
  faults?: Finding[];
  /** The variables that it uses without defining them. */
  borrowed?: [variable: string, line: number][];
  /** The host names that still have to be resolved. */
  hosts?: [name: string, line: number][];
  /** The length of the names and variables that its site.cfg puts into the tables that all sites share. */
  tableBytes?: number;
  /** The digest of all sites' names, if the compiler's result depends on them. */
  allNames?: string;
  /** The result of `nginx -t`. `held up` means a timeout on something outside the host, which may not recur. */
  trial?: 'accepted' | 'held up' | RejectedPart;
}

export interface RejectedPart {
  part: 'cfg' | 'pem';
  problems: string[];
}

export function reject(site: Site, { part, problems: [first = '', ...more] }: RejectedPart): void {
  fallBack(site, part, first);
  site.tenant.problems.push(...more.filter((problem) => !site.tenant.problems.includes(problem)));
}

const tableEntriesOf = (each: Directive) =>
  each.name === 'server_name' ? each.args : [assignedBy(each) ?? '', ...capturedBy(each)];

function render(site: Site, context: HostFacts, file: string): CompiledSite {
  const { cfg } = site.parts;
  const { tree, findings, passwordCopies, author, written } = compile(site, context);
  const sharedMaps = tree.filter(({ purpose }) => purpose === 'shared map');
  const { text, origins } = serialise(tree.filter(({ purpose }) => purpose !== 'shared map'));
  const borrowed = new Map(
    origins.toReversed().flatMap(({ borrows = [], line = 0 }) => borrows.map((name) => [name, line] as const)),
  );
  const hosts = new Map(
    cfg &&
      text.split('\n').flatMap((each, at) => unresolvedHostsIn(each).map((name) => [name, origins[at]?.line ?? 0])),
  );
  if (cfg && Buffer.byteLength(text) > budgets.renderedBytes) {
    const limit = `${budgets.renderedBytes / 2 ** 20} MiB`;
    throw new FileProblem(
      file,
      undefined,
      `it comes to more than ${limit} of nginx's configuration. Use fewer blocks.`,
    );
  }
  return {
    text: text.trimEnd().replaceAll('\n', '\n  '),
    lines: cfg ? origins.map(({ line }) => line ?? 0) : [],
    sharedMaps: sharedMaps.length > 0 ? sharedMaps : undefined,
    urls: cfg && urlsServed(site, tree, context),
    faults: findings.faults.length > 0 ? findings.faults : undefined,
    borrowed: borrowed.size > 0 ? [...borrowed] : undefined,
    hosts: hosts.size > 0 ? [...hosts] : undefined,
    tableBytes: cfg && [...new Set(everyDirective(tree).flatMap(tableEntriesOf))].join().length,
    warnings: reportOf(findings.warnings),
    passwordFiles: [...passwordCopies].map(([source, copy]) => ({ source, copy })),
    folders: foldersIn(tree),
    fastcgiSockets: cfg ? fastcgiSocketsIn(tree) : [],
    dependsOnHost: author === 'root' || has(everyDirective(written), /_pass$|^upstream$/),
  };
}

/** Returns the function that compiles a site. A refused file is replaced by its last good version, or dropped. */
export function siteCompiler(sites: Site[], context: HostFacts, nginx: string, steps: Steps) {
  const { names, number, socket, connections, ...lasting } = context;
  const ofHost = digestOf(lasting, nginx);
  // Root's files may define what other files use.
  const rootsFiles = digestOf(sites.flatMap(({ parts: { cfg } }) => (cfg?.trusted ? cfg.text : [])));
  const allNames = digestOf([names.ofDefaultSite, ...sites.map(({ tenant }) => tenant.hostName)]);
  const isFresh = (compiled: CompiledSite) => (compiled.allNames ?? allNames) === allNames;

  function expiryOf({ tenant, parts: { pem } }: Site): string | undefined {
    const read = () => new Date(new X509Certificate(pem ?? '').validTo).toISOString();
    return pem && steps.compile(join(tenant.home, 'site.crt'), pem, 'expiry', read);
  }

  function compileOnce(site: Site): CompiledSite {
    const { lastGood, accessLogFile, tenant, ...rest } = site;
    const { cfg } = site.parts;
    const file = `${tenant.home}/site.cfg`;
    const source = tenant.health === 'unavailable' ? undefined : cfg?.text;
    // Left out of the cache key, since problems and log rotation do not change the text.
    const plain = { ...tenant, problems: [], warnings: [], errorLog: undefined };
    const inputs = [ofHost, source && rootsFiles, rest, plain, names.of(tenant.hostName ?? '')];
    const work = () => {
      const before = names.sharedLookups;
      const compiled = render({ ...site, tenant: plain }, context, file);
      return names.sharedLookups > before ? { ...compiled, allNames } : compiled;
    };
    return steps.compile(file, source, inputs, work, isFresh);
  }

  return function compileOrFallBack(site: Site): CompiledSite {
    let part: RejectedPart['part'] = 'pem';
    try {
      site.tenant.certificateExpires = expiryOf(site);
      part = 'cfg';
      const compiled = compileOnce(site);
      if (typeof compiled.trial !== 'object') return compiled;
      reject(site, compiled.trial);
    } catch (error) {
      if (!(error instanceof FileProblem)) throw error;
      fallBack(site, part, error.message);
    }
    return compileOrFallBack(site);
  };
}
