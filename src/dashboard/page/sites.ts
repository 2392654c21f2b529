import { type Cell, columns, stateColumn } from './columns.ts';
import { byId, element, keyedList, setText } from './dom.ts';
import { plottedSeconds, type ShownSite } from './model.ts';

const rowsAtOnce = 100;
const svgSpace = 'http://www.w3.org/2000/svg';
const byName = new Intl.Collator([], { numeric: true }).compare;

function plotOf(points: string): SVGElement {
  const [picture, line] = [document.createElementNS(svgSpace, 'svg'), document.createElementNS(svgSpace, 'polyline')];
  picture.setAttribute('viewBox', `0 0 ${plottedSeconds} 17`);
  line.setAttribute('points', points);
  picture.append(line);
  return picture;
}

function contentOf({ text, points, aside }: Cell): (Node | string)[] {
  return [...(points ? [plotOf(points)] : []), text, ...(aside ? [element('small', 'quiet', aside)] : [])];
}

/** A site's rows. They last while it is shown, so that new figures take no focus, selection or click away. */
function createRows(name: string, choose: (site: string) => void) {
  const link = element('button', 'link', name);
  link.onclick = () => choose(name);
  const figures = columns.slice(1).map((column) => ({ column, cell: element('td', ''), shown: '' }));
  for (const { column, cell } of figures) cell.dataset.title = column.title;
  const remarks = Object.assign(element('td', ''), { colSpan: columns.length });
  const showRemarks = keyedList(remarks, ([mood = '', text = '']: string[]) => element('p', mood, text));
  const body = element(
    'tbody',
    '',
    element('tr', 'figures', element('td', '', link), ...figures.map(({ cell }) => cell)),
    element('tr', 'remarks', remarks),
  );

  function update(site: ShownSite): void {
    link.title = `Its programs run as ${site.user}`;
    for (const figure of figures) {
      const cell = figure.column.cellOf(site);
      if (figure.shown === JSON.stringify(cell)) continue;
      figure.shown = JSON.stringify(cell);
      figure.cell.className = cell.style ?? '';
      figure.cell.replaceChildren(...contentOf(cell));
    }
    showRemarks([...site.problems.map((text) => ['bad', text]), ...site.warnings.map((text) => ['busy', text])]);
  }
  return { body, update };
}

/** Returns the function that draws the table of sites. */
export function createSites(choose: (site: string) => void, redraw: () => void) {
  const [table, more] = [byId('sites'), byId('more')];
  let [sortedBy, direction, most] = [stateColumn, 1, rowsAtOnce];
  let rows = new Map<string, ReturnType<typeof createRows>>();

  const heads = columns.map((column) => {
    const button = Object.assign(element('button', 'link', column.title), { title: column.hint });
    button.onclick = () => {
      [sortedBy, direction] = [column, column === sortedBy ? -direction : 1];
      redraw();
    };
    return { column, head: element('th', '', button) };
  });
  table.append(element('thead', '', element('tr', '', ...heads.map(({ head }) => head))));
  more.onclick = () => {
    most += rowsAtOnce;
    redraw();
  };

  return (sites: ShownSite[]) => {
    const isAscending = direction > 0 === /Site|Certificate/.test(sortedBy.title);
    for (const { column, head } of heads)
      head.ariaSort = column !== sortedBy ? null : isAscending ? 'ascending' : 'descending';
    const shown = sites
      .toSorted((a, b) => direction * (sortedBy.rankOf(a) - sortedBy.rankOf(b) || byName(a.name, b.name)))
      .slice(0, most);
    const before = rows;
    rows = new Map(shown.map(({ name }) => [name, before.get(name) ?? createRows(name, choose)]));
    for (const [name, { body }] of before) if (!rows.has(name)) body.remove();
    for (const site of shown) rows.get(site.name)?.update(site);
    for (const [index, { body }] of [...rows.values()].entries())
      if (table.children[index + 1] !== body) table.insertBefore(body, table.children[index + 1] ?? null);
    more.hidden = sites.length <= most;
    setText(more, `Show more of the ${sites.length.toLocaleString()}`);
    byId('none').hidden = sites.length > 0;
  };
}
