import { byId, element, keyedList, setText } from './dom.ts';
import { plottedSeconds, type Site } from './model.ts';

const rowsShown = 40;
const svgSpace = 'http://www.w3.org/2000/svg';

const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);

function pointsOf(numbers: number[]): string {
  const most = Math.max(...numbers);
  if (most === 0) return `0,16 ${plottedSeconds - 1},16`;
  return numbers
    .map((each, index) => `${plottedSeconds - numbers.length + index},${Math.round(16 - (15 * each) / most)}`)
    .join(' ');
}

function plotCell(style: string, [points, total]: readonly [string, number]): HTMLElement {
  const [picture, line] = [document.createElementNS(svgSpace, 'svg'), document.createElementNS(svgSpace, 'polyline')];
  picture.setAttribute('viewBox', `0 0 ${plottedSeconds} 17`);
  line.setAttribute('points', points);
  picture.append(line);
  return element('td', total > 0 ? style : 'quiet', picture, total.toLocaleString());
}

function rowOf({ name, problems, warnings, plots, ...totals }: Site) {
  const cell = (key: keyof Site['plots']) => [pointsOf(plots[key]), totals[key]] as const;
  return { name, problems, warnings, requests: cell('requests'), errors: cell('errors'), sessions: cell('sessions') };
}

/** Returns the function that draws the sites: those with problems first, and then the busiest. */
export function createSites(filterBy: (site: string) => void) {
  const show = keyedList(
    byId('sites'),
    ({ name, problems, warnings, requests, errors, sessions }: ReturnType<typeof rowOf>) => {
      const remarks = [...problems, ...warnings];
      const title =
        remarks.length > 0 ? element('td', problems.length > 0 ? 'bad' : 'busy', `⚠ ${name}`) : element('td', '', name);
      const row = element('tr', '', title, plotCell('', requests), plotCell('bad', errors), plotCell('good', sessions));
      row.title = remarks.join('\n');
      row.onclick = () => filterBy(name);
      return row;
    },
  );
  return (sites: Site[]) => {
    const ranked = sites
      .map((site) => ({ site, work: sum(site.plots.requests) + site.sessions }))
      .sort((a, b) => b.site.problems.length - a.site.problems.length || b.work - a.work);
    show(ranked.slice(0, rowsShown).map(({ site }) => rowOf(site)));
    setText(
      byId('shown'),
      `${sites.length > rowsShown ? `${rowsShown} of ${sites.length.toLocaleString()}, ` : ''}with plots of the last minute`,
    );
  };
}
