import { join } from 'node:path';
import { type Finding, reportOf } from '../compiler/findings.ts';
import { withoutTags } from '../compiler/passes/shared-nginx/own-names.ts';
import { budgets, describeLimit } from '../contracts/budgets.ts';
import { Failure } from '../errors/failure.ts';
import type { Overrun } from '../os/meter.ts';
import { explainComplaint } from '../wording/explain-complaint.ts';
import { type CompiledSite, type RejectedPart, reject } from './compile-site.ts';
import { type Draft, isRoots, rootsFirst } from './draft.ts';
import { FurtherFaults } from './further-faults.ts';
import { hasOwnConfig, type Site } from './homes/site.ts';
import type { NginxBinary } from './nginx-binary.ts';
import type { NginxError } from './nginx-test.ts';
import { type TrialError, Trials } from './trials.ts';

const bringsFiles = (site: Site) => site.parts.pem !== undefined || hasOwnConfig(site);

/** How often a search may find no culprit before the error counts as the host's. */
const maxDeadEnds = 3;

/** Root's files come first, since others may use what they define. Newcomers come last, and so take a clash's blame. */
function rankOf(site: Site): number {
  const { parts, lastGood } = site;
  const isUnchanged = parts.cfg?.text === lastGood?.cfg?.text && parts.pem === lastGood?.pem;
  return (isRoots(site) ? 0 : 2) + (isUnchanged ? 0 : 1);
}

/** Replaces nginx's advice to enlarge a table, which jsite sizes itself. */
const tooLongForTable =
  ', since a key or name is too long. Leave that one out, or in a map write it as a regular expression';

const partOf = (site: Site, { cause }: NginxError, pemFile: string) =>
  (site.parts.pem && cause.includes(pemFile)) || !hasOwnConfig(site) ? 'pem' : 'cfg';

function faultOf(site: Site, error: NginxError, pemFile: string): Finding {
  const { cause, line = 0, overrun } = error;
  const isPem = partOf(site, error, pemFile) === 'pem';
  const at = join(site.tenant.home, isPem ? 'site.crt' : `site.cfg${line ? `:${line}` : ''}`);
  const why = withoutTags(cause.replaceAll(pemFile, 'site.crt')).replace(/, you should increase .*/, tooLongForTable);
  if (!overrun) return { line, text: `${at}: nginx refuses it: ${why}. Mend it and reload.` };
  const fix =
    overrun === 'waitMs' ? 'Give addresses in place of host names' : 'Use fewer blocks, variables or certificates';
  return { line, text: `${at}: nginx needs more than ${describeLimit(budgets.nginx, overrun)} to load it. ${fix}.` };
}

/**
 * Rejects every file that nginx refuses, or is slow to load. An owner's file is blamed only when nginx objects to
 * it beside root's files alone. That takes one run of nginx when all is well, and a search when not.
 */
export class Quarantine {
  readonly #draft: Draft;
  readonly #trials: Trials;
  readonly #further = new FurtherFaults();

  constructor(draft: Draft, nginx: NginxBinary) {
    this.#draft = draft;
    this.#trials = new Trials(draft, nginx);
  }

  /** Tests only the sites with files of their own, and most of those only once: jsite wrote all the rest. */
  async tryNewFiles(): Promise<void> {
    for (const site of this.#draft.sites) await this.#refuseFaulty(site, this.#draft.of(site));
    for (const site of this.#suspects.filter((each) => this.#draft.of(each).trial === 'held up'))
      await this.#blameSlow([], [site]);
    await this.#untilAccepted(() => this.#suspects, { isMetered: true });
    // Root's files are served in the order of their names, which may not be the one that was tried.
    const asServed = () => this.#draft.sites.filter((site) => isRoots(site) && this.#isSuspect(site));
    const tried = this.#suspects;
    if (asServed().some((site, at) => site !== tried[at])) await this.#untilAccepted(asServed, { isMetered: true });
    for (const site of this.#suspects) this.#draft.of(site).trial = 'accepted';
  }

  /** Finds what fails only among all the other sites. */
  tryWhole(logPaths: Record<string, string>): Promise<void> {
    this.#trials.logPaths = logPaths;
    return this.#untilAccepted(() => rootsFirst(this.#draft.sites));
  }

  async #untilAccepted(sites: () => Site[], how = { isMetered: false }): Promise<void> {
    for (let deadEnds = 0; ; ) {
      const error = await this.#trials.try(sites(), how);
      if (!error) return;
      const [roots, owners] = [sites().filter(isRoots), sites().filter((site) => !isRoots(site))];
      // No owner is to blame for what fails without any.
      const ofRoots = owners.length > 0 ? await this.#trials.try(roots, how) : error;
      const { overrun, cause } = ofRoots ?? error;
      // Sites that are slow only together are nobody's fault.
      if (overrun)
        how.isMetered = await (ofRoots ? this.#blameSlow([], roots, overrun) : this.#blameSlow(roots, owners, overrun));
      else if (!(await (ofRoots ? this.#blameRoots(roots, ofRoots) : this.#blameOwners(roots, owners, error))))
        if (++deadEnds >= maxDeadEnds) throw new Failure(explainComplaint(cause));
    }
  }

  #isSuspect(site: Site): boolean {
    const { trial, borrowed, dependsOnHost } = this.#draft.of(site);
    return Boolean((bringsFiles(site) && trial !== 'accepted') || dependsOnHost || borrowed);
  }

  get #suspects(): Site[] {
    return this.#draft.sites.filter((site) => this.#isSuspect(site)).sort((a, b) => rankOf(a) - rankOf(b));
  }

  async #blameSlow(base: Site[], suspects: Site[], known?: Overrun): Promise<boolean> {
    const slow = (await this.#trials.slowAmong(base, suspects, known)).filter(({ site }) => bringsFiles(site));
    for (const { site, overrun } of slow) await this.#blame(site, { cause: '', overrun });
    return slow.length > 0;
  }

  /** Root's files may need each other, so none is tried alone. Nor can they forge the line that nginx names. */
  async #blameRoots(roots: Site[], first: TrialError): Promise<boolean> {
    if (first.site) return this.#blame(first.site, first);
    if (roots.length === 0 || (await this.#trials.try([]))) return false;
    const { row, error } = await this.#trials.shortestRefused([], roots, first);
    return this.#blame(error.site ?? row.at(-1), error);
  }

  async #blameOwners(roots: Site[], owners: Site[], error: TrialError): Promise<boolean> {
    const named = owners.filter((site) => site === error.site);
    const { sites = [], proof } =
      (await this.#trials.clashAmong(roots, named, error)) ??
      (await this.#trials.clashAmong(roots, owners, error)) ??
      {};
    // A host name in root's file may have failed just then.
    if (!proof || (proof.site && isRoots(proof.site) && !(await this.#trials.try(sites)))) return false;
    if (sites.length === 1) return this.#blame(sites[0], proof.site === sites[0] ? proof : { cause: proof.cause });

    // All that owners' files share is nginx's tables of names and variables, so one of those has overflowed.
    const bytesOf = (site: Site) => this.#draft.of(site).tableBytes ?? 0;
    const [largest] = sites.filter(hasOwnConfig).sort((a, b) => bytesOf(b) - bytesOf(a));
    if (!largest) return false;
    const problem = `${join(largest.tenant.home, 'site.cfg')}: its names and variables do not fit into nginx's tables beside those of the other sites. Use fewer.`;
    const rejected: RejectedPart = { part: 'cfg', problems: [problem] };
    this.#draft.of(largest).trial = rejected;
    await this.#reject(largest, rejected);
    return true;
  }

  /** False for a site that has no file to reject. */
  async #blame(site: Site | undefined, error: NginxError): Promise<boolean> {
    if (!site || !bringsFiles(site)) return false;
    const pemFile = this.#draft.pemFileOf(site);
    const part = partOf(site, error, pemFile);
    const known = [faultOf(site, error, pemFile)];
    const faults = part === 'cfg' && error.line ? await this.#withFurther(site, known) : known;
    const rejected: RejectedPart = { part, problems: reportOf(faults) };
    const mayPass = error.overrun ? error.overrun === 'waitMs' : this.#draft.of(site).dependsOnHost;
    this.#draft.of(site).trial = !mayPass ? rejected : error.overrun && 'held up';
    await this.#reject(site, rejected);
    return true;
  }

  async #reject(site: Site, rejected: RejectedPart): Promise<void> {
    reject(site, rejected);
    await this.#refuseFaulty(site, this.#draft.compile(site));
  }

  /** Rejects a site.cfg in which jsite itself finds faults, and its last good version if that has some too. */
  async #refuseFaulty(site: Site, compiled: CompiledSite): Promise<void> {
    if (compiled.faults) {
      const trial = { part: 'cfg', problems: reportOf(await this.#withFurther(site, compiled.faults)) } as const;
      Object.assign(compiled, { trial, text: '', lines: [], faults: undefined });
      return this.#reject(site, trial);
    }
    if (!compiled.hosts) return;
    const missing = await this.#draft.addresses.lookUp(join(site.tenant.home, 'site.cfg'), compiled);
    if (missing.length > 0) await this.#reject(site, { part: 'cfg', problems: reportOf(missing) });
  }

  async #withFurther(site: Site, known: Finding[]): Promise<Finding[]> {
    const compiled = this.#draft.of(site);
    const { text } = compiled;
    const faults = await this.#further.of({ ...compiled }, known, async (shortened) => {
      compiled.text = shortened;
      const error = await this.#trials.try([site], { isMetered: true });
      return error?.site && faultOf(site, error, this.#draft.pemFileOf(site));
    });
    compiled.text = text;
    return faults;
  }
}
