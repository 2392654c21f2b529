import type { Finding } from '../compiler/findings.ts';
import type { CompiledSite } from './compile-site.ts';

/** Limits on runs of nginx, and on the size of a site that gets any. */
const most = { forSite: 8, forPlan: 64, bytes: 200_000 };

/** Errors that blanking a line may itself have caused. */
const consequence = /no servers are inside|host not found|unknown log format|unknown "\w+" variable/;

/** Blanks what stands on the given lines of site.cfg, with all that is inside it. */
function without({ text, lines }: CompiledSite, faults: Finding[]): string {
  const faulty = new Set(faults.map(({ line }) => line));
  let depth = 0;
  const kept = text.split('\n').map((each, at) => {
    if (depth === 0 && !(lines[at] && faulty.has(lines[at]))) return each;
    depth += each.endsWith('{') ? 1 : each.endsWith('}') ? -1 : 0;
    return '';
  });
  return kept.join('\n');
}

/** nginx stops at its first error. To report all at once, it is run again without the faulty lines. */
export class FurtherFaults {
  #runsLeft = most.forPlan;

  /** `errorIn` has nginx try a text in place of the site's. Returns the known faults and the new ones. */
  async of(
    compiled: CompiledSite,
    known: Finding[],
    errorIn: (text: string) => Promise<Finding | undefined>,
  ): Promise<Finding[]> {
    const faults = [...known];
    for (let runs = 0; runs < most.forSite && this.#runsLeft > 0 && compiled.text.length <= most.bytes; runs++) {
      this.#runsLeft--;
      const found = await errorIn(without(compiled, faults));
      if (!found?.line || consequence.test(found.text)) break;
      faults.push(found);
    }
    return faults;
  }
}
