import { Findings, reportOf } from '../../src/compiler/findings.ts';
import { siteServers } from '../../src/compiler/pipeline.ts';
import { serialise } from '../../src/compiler/syntax/serialise.ts';
import { FileProblem } from '../../src/errors/file-problem.ts';
import { factsOf } from './facts.ts';

/** All that the compiler makes of a site's files, as text. */
export function compiled(files) {
  const { site, host } = factsOf(files);
  const findings = new Findings(site.tenant.home);
  let tree;
  try {
    tree = siteServers(site, host, findings);
  } catch (error) {
    if (!(error instanceof FileProblem)) throw error;
    return { faults: [error.message], warnings: [], text: '' };
  }
  const maps = new Set(tree.filter(({ isShared }) => isShared).map((map) => serialise([map]).text));
  return {
    faults: reportOf(findings.faults),
    warnings: [...site.tenant.warnings, ...reportOf(findings.warnings)],
    text: [...maps].sort().join('') + serialise(tree.filter(({ isShared }) => !isShared)).text,
  };
}
