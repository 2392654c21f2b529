import { rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { explainComplaint } from '../contracts/explain-complaint.ts';
import { Failure } from '../os/failure.ts';
import { problemIn } from '../os/file-problem.ts';
import { fallBack, type Site } from './homes/site.ts';
import type { NginxBinary } from './nginx-binary.ts';
import type { RenderContext } from './render/context.ts';
import { pemFileOf, siteServers } from './render/site-servers.ts';
import type { Directive } from './syntax/directive.ts';
import { serialise } from './syntax/serialise.ts';

/** A site's servers, after stepping back from any `site.cfg` that jsite itself refuses. */
function render(site: Site, context: RenderContext): Directive[] {
  if (site.parts.pem) writeFileSync(pemFileOf(site, context.folder), site.parts.pem, { mode: 0o600 });
  let servers: Directive[] = [];
  const problem = problemIn(() => {
    servers = siteServers(site, context);
  });
  if (!problem) return servers;
  fallBack(site, 'cfg', problem);
  return render(site, context);
}

/**
 * Leaves in `configFile` a configuration that nginx accepts. Only sites that bring files of their own are tested, since
 * jsite wrote all of the others. That takes one run of nginx when all is well, and a binary search for each objection.
 */
export async function writeAcceptedConfig(
  configFile: string,
  sites: Site[],
  context: RenderContext,
  wrap: (servers: Directive[]) => Directive[],
  nginx: NginxBinary,
): Promise<void> {
  const rendered = new Map(sites.map((site) => [site, render(site, context)]));
  const trialFile = join(context.folder, 'trial.conf');
  const bringsFiles = ({ parts, tenant }: Site) => parts.pem || (parts.cfg && tenant.health !== 'unavailable');

  function write(file: string, chosen: Site[]): Directive[] {
    const { text, origins } = serialise(wrap(chosen.flatMap((site) => rendered.get(site) ?? [])));
    writeFileSync(file, text, { mode: 0o600 });
    return origins;
  }

  async function objectionTo(chosen: Site[]) {
    const origins = write(trialFile, chosen);
    const objection = await nginx.test(trialFile);
    return objection && { cause: objection.cause, line: origins[(objection.line ?? 0) - 1]?.line };
  }

  function test() {
    const objection = objectionTo(sites.filter(bringsFiles));
    objection.catch(() => {});
    // While nginx tests, since it seldom objects.
    write(configFile, sites);
    return objection;
  }

  for (let objection = await test(); objection; objection = await test()) {
    // Unchanged sites come first, so that a clash is blamed on the newcomer.
    const isUnchanged = ({ parts, lastGood }: Site) =>
      Number(parts.cfg?.text === lastGood?.cfg?.text && parts.pem === lastGood?.pem);
    const suspects = sites.filter(bringsFiles).sort((a, b) => isUnchanged(b) - isUnchanged(a));
    let [accepted, refused] = [-1, suspects.length + 1];
    while (refused - accepted > 1) {
      const count = (accepted + refused) >> 1;
      const found = await objectionTo(suspects.slice(0, count));
      if (found) [refused, objection] = [count, found];
      else accepted = count;
    }
    const culprit = suspects[refused - 1];
    if (!culprit) throw new Failure(explainComplaint(objection.cause));

    const { home, health } = culprit.tenant;
    const pemFile = pemFileOf(culprit, context.folder);
    const isCertificate = objection.cause.includes(pemFile) || !culprit.parts.cfg || health === 'unavailable';
    const place = isCertificate
      ? join(home, 'site.crt')
      : `${join(home, 'site.cfg')}${objection.line ? `:${objection.line}` : ''}`;
    const cause = objection.cause.replaceAll(pemFile, 'site.crt');
    fallBack(culprit, isCertificate ? 'pem' : 'cfg', `${place}: nginx refuses it: ${cause}. Mend it and reload.`);
    rendered.set(culprit, render(culprit, context));
  }
  rmSync(trialFile, { force: true });
}
