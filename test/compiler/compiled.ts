import { reportOf } from '../../src/compiler/findings.ts';
import { compile } from '../../src/compiler/pipeline.ts';
import { serialise } from '../../src/compiler/syntax/serialise.ts';
import { FileProblem } from '../../src/errors/file-problem.ts';
import { factsOf } from './facts.ts';

/** All that the compiler makes of a site's files, as text. */
export function compiled(files) {
  const { site, host } = factsOf(files);
  try {
    const { tree, findings } = compile(site, host);
    const isShared = ({ purpose }) => purpose === 'shared map';
    const maps = tree.filter(isShared).map((map) => serialise([map]).text);
    return {
      faults: reportOf(findings.faults),
      warnings: reportOf(findings.warnings),
      text: maps.sort().join('') + serialise(tree.filter((each) => !isShared(each))).text,
    };
  } catch (error) {
    if (!(error instanceof FileProblem)) throw error;
    return { faults: [error.message], warnings: [], text: '' };
  }
}
