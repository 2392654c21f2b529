import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { budgets, describeLimit } from '../contracts/budgets.ts';
import { explainComplaint } from '../contracts/explain-complaint.ts';
import { Failure } from '../os/failure.ts';
import type { Budget, Overrun } from '../os/meter.ts';
import { type CompiledSite, type Refusal, stepBack } from './compile-site.ts';
import { type Draft, rootsFirst } from './draft.ts';
import { FurtherFaults } from './further-faults.ts';
import type { Site } from './homes/site.ts';
import type { NginxBinary } from './nginx-binary.ts';
import { type Finding, reportOf } from './site-cfg/findings.ts';
import { withoutTags } from './site-cfg/own-names.ts';
import { type Objection, tryConfig } from './trial.ts';

const hasOwnConfig = ({ parts, tenant }: Site) => parts.cfg !== undefined && tenant.health !== 'unavailable';

/** nginx may take it today and refuse it tomorrow, since it names other hosts or root's files. */
const dependsOnHost = (site: Site) =>
  hasOwnConfig(site) && (site.parts.cfg?.trusted || /_pass\b|\b(upstream|resolver)\b/.test(site.parts.cfg?.text ?? ''));

/** Root's files come first, since others may use what they define. Newcomers come last, and so take a clash's blame. */
function rankOf({ parts, lastGood }: Site): number {
  const isUnchanged = parts.cfg?.text === lastGood?.cfg?.text && parts.pem === lastGood?.pem;
  return (parts.cfg?.trusted ? 0 : 2) + (isUnchanged ? 0 : 1);
}

/** In place of nginx's advice to enlarge a table, which jsite sizes itself. */
const tooLongForTable =
  ', since a key or name is too long. Leave that one out, or in a map write it as a regular expression';

const partOf = (site: Site, { cause }: Objection, pemFile: string) =>
  cause.includes(pemFile) || !hasOwnConfig(site) ? 'pem' : 'cfg';

function faultOf(site: Site, objection: Objection, pemFile: string): Finding {
  const { cause, line = 0, overrun } = objection;
  const isPem = partOf(site, objection, pemFile) === 'pem';
  const place = join(site.tenant.home, isPem ? 'site.crt' : `site.cfg${line ? `:${line}` : ''}`);
  const said = withoutTags(cause.replaceAll(pemFile, 'site.crt')).replace(/, you should increase .*/, tooLongForTable);
  if (!overrun) return { line, text: `${place}: nginx refuses it: ${said}. Mend it and reload.` };
  const fix =
    overrun === 'waitMs' ? 'Give addresses in place of host names' : 'Use fewer blocks, variables or certificates';
  return { line, text: `${place}: nginx needs more than ${describeLimit(budgets.nginx, overrun)} to load it. ${fix}.` };
}

/**
 * Steps back from every file that nginx refuses, or is slow to load. jsite wrote all else itself, so only sites that
 * bring files are tried, and most only once. That takes one run of nginx when all is well, and a search when not.
 */
export class Quarantine {
  readonly #draft: Draft;
  readonly #nginx: NginxBinary;
  readonly #file: string;
  readonly #further = new FurtherFaults();

  constructor(draft: Draft, nginx: NginxBinary) {
    this.#draft = draft;
    this.#nginx = nginx;
    this.#file = join(draft.folder, 'trial.conf');
  }

  async run(): Promise<void> {
    for (const site of this.#draft.sites) await this.#refuseFaulty(site, this.#draft.of(site));
    for (const site of this.#suspects.filter((each) => this.#draft.of(each).trial === 'held up'))
      await this.#blameSlow([site]);
    await this.#untilAccepted(() => this.#suspects);
    // Root's files are served in the order of their names, which may not be the one that was tried.
    const roots = (sites: Site[]) => sites.filter(({ parts }) => parts.cfg?.trusted);
    const asServed = () => rootsFirst(this.#draft.sites.filter((site) => this.#isSuspect(site)));
    const tried = roots(this.#suspects);
    if (roots(asServed()).some((site, at) => site !== tried[at])) await this.#untilAccepted(asServed);
    for (const site of this.#suspects) this.#draft.of(site).trial = 'accepted';
    rmSync(this.#file, { force: true });
  }

  async #untilAccepted(sites: () => Site[]): Promise<void> {
    let isMetered = true;
    for (let objection = await this.#try(sites()); objection; objection = await this.#try(sites(), isMetered)) {
      if (!objection.overrun) await this.#blameRefused(sites(), objection);
      // Sites that are slow only together are nobody's fault.
      else isMetered = await this.#blameSlow(sites(), objection.overrun);
    }
  }

  #isSuspect(site: Site): boolean {
    const { trial, borrowed } = this.#draft.of(site);
    const isNew = (site.parts.pem || hasOwnConfig(site)) && trial !== 'accepted';
    return Boolean(isNew || dependsOnHost(site) || borrowed);
  }

  get #suspects(): Site[] {
    return this.#draft.sites.filter((site) => this.#isSuspect(site)).sort((a, b) => rankOf(a) - rankOf(b));
  }

  /** Enough for one site at the limit among ordinary ones, so that a costly one cannot hide in a crowd. */
  #budgetFor(sites: Site[]): Budget {
    const { cpuMs, waitMs, memoryBytes } = budgets.nginx;
    const shareOf = (site: Site) => (this.#draft.of(site).trial === 'accepted' ? 1 : site.parts.pem ? 0.012 : 0.004);
    const shares = sites.reduce((sum, site) => sum + shareOf(site), 1);
    return { cpuMs: cpuMs * shares, waitMs, memoryBytes: memoryBytes * shares };
  }

  async #try(sites: Site[], isMetered = true): Promise<(Objection & { site?: Site }) | undefined> {
    const { text, originOf } = this.#draft.spell(sites);
    writeFileSync(this.#file, text, { mode: 0o600 });
    const budget = isMetered && sites.length > 0 ? this.#budgetFor(sites) : undefined;
    const objection = await tryConfig(this.#nginx, this.#file, budget);
    return objection && { ...objection, ...originOf(objection.line ?? 0) };
  }

  /** Whether any of them is too slow by itself. */
  async #blameSlow(sites: Site[], known?: Overrun): Promise<boolean> {
    const overrun = known ?? (await this.#try(sites))?.overrun;
    const [first, second] = sites;
    if (!overrun || !first) return false;
    if (second) {
      const half = sites.length >> 1;
      return [await this.#blameSlow(sites.slice(0, half)), await this.#blameSlow(sites.slice(half))].includes(true);
    }
    await this.#blame(first, { cause: '', overrun });
    return true;
  }

  /** Where nginx names no site's line, the culprit is the last of the shortest row of suspects that it refuses. */
  async #blameRefused(suspects: Site[], first: Objection & { site?: Site }): Promise<void> {
    let [objection, accepted, refused] = [first, -1, suspects.length];
    const borrower = () => this.#borrower(suspects.slice(0, refused), objection);
    while (!objection.site && !borrower() && refused - accepted > 1) {
      const count = (accepted + refused) >> 1;
      const found = await this.#try(suspects.slice(0, count), false);
      if (found) [refused, objection] = [count, found];
      else accepted = count;
    }
    const { site, line } = borrower() ?? {};
    if (site) return this.#blame(site, { ...objection, line });
    const culprit = objection.site ?? suspects[refused - 1];
    if (!culprit) throw new Failure(explainComplaint(objection.cause));
    await this.#blame(culprit, objection, true);
  }

  /** nginx gives no line for an unknown variable. */
  #borrower(suspects: Site[], { cause }: Objection): { site: Site; line: number } | undefined {
    const unknown = /^unknown "(\w+)" variable/.exec(cause)?.[1];
    const uses = (site: Site) => this.#draft.of(site).borrowed?.filter(([variable]) => variable === unknown) ?? [];
    return suspects.flatMap((site) => uses(site).map(([, line]) => ({ site, line })))[0];
  }

  async #blame(site: Site, objection: Objection, mayHaveMore = false): Promise<void> {
    const pemFile = this.#draft.pemFileOf(site);
    const part = partOf(site, objection, pemFile);
    const known = [faultOf(site, objection, pemFile)];
    const faults = mayHaveMore && part === 'cfg' && objection.line ? await this.#withFurther(site, known) : known;
    const refusal: Refusal = { part, problems: reportOf(faults) };
    const mayPass = objection.overrun ? objection.overrun === 'waitMs' : dependsOnHost(site);
    this.#draft.of(site).trial = !mayPass ? refusal : objection.overrun && 'held up';
    stepBack(site, refusal);
    await this.#refuseFaulty(site, this.#draft.compile(site));
  }

  /** Steps back from a site.cfg in which jsite itself has found faults, and from a last good one that has some too. */
  async #refuseFaulty(site: Site, compiled: CompiledSite): Promise<void> {
    if (!compiled.faults) return;
    const refusal: Refusal = { part: 'cfg', problems: reportOf(await this.#withFurther(site, compiled.faults)) };
    Object.assign(compiled, { trial: refusal, text: '', lines: [], faults: undefined });
    stepBack(site, refusal);
    await this.#refuseFaulty(site, this.#draft.compile(site));
  }

  async #withFurther(site: Site, known: Finding[]): Promise<Finding[]> {
    const compiled = this.#draft.of(site);
    const { text } = compiled;
    const faults = await this.#further.of({ ...compiled }, known, async (shortened) => {
      compiled.text = shortened;
      const objection = await this.#try([site]);
      return objection?.site && faultOf(site, objection, this.#draft.pemFileOf(site));
    });
    compiled.text = text;
    return faults;
  }
}
