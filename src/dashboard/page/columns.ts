import { moodOf } from '../../contracts/transitions.ts';
import { plottedSeconds, type ShownSite } from './model.ts';

export interface Cell {
  text: string;
  style?: string;
  /** Of a line that plots the last minute. */
  points?: string;
  aside?: string;
}

interface Column {
  title: string;
  hint: string;
  cellOf(site: ShownSite): Cell;
  /** The lowest comes first at the first click, so it is what somebody would look for. */
  rankOf(site: ShownSite): number;
}

const dayMs = 24 * 3_600_000;

function pointsOf(numbers: number[]): string | undefined {
  const most = Math.max(...numbers);
  if (!(most > 0)) return undefined;
  return numbers
    .map((each, index) => `${plottedSeconds - numbers.length + index},${Math.round(16 - (15 * each) / most)}`)
    .join(' ');
}

const counting = (title: string, key: keyof ShownSite['plots'], style: string, hint: string): Column => ({
  title,
  hint: `${hint}, with a plot of the last minute`,
  cellOf: (site) => ({
    text: site[key].toLocaleString(),
    style: site[key] > 0 ? style : 'quiet',
    points: pointsOf(site.plots[key]),
  }),
  rankOf: (site) => -site[key],
});

function certificateOf({ certificateExpires, certificateState }: ShownSite): Cell {
  const aside = certificateState ? 'automatic' : undefined;
  if (!certificateExpires) {
    if (!certificateState) return { text: 'none', style: 'quiet' };
    return certificateState === 'backingOff' ? { text: 'failed', style: 'bad', aside } : { text: 'ordered', aside };
  }
  const days = Math.floor((Date.parse(certificateExpires) - Date.now()) / dayMs);
  if (days < 0) return { text: 'expired', style: 'bad', aside };
  const isLate = certificateState ? certificateState === 'backingOff' : days < 14;
  return { text: `${days.toLocaleString()} ${days === 1 ? 'day' : 'days'}`, style: isLate ? 'busy' : '', aside };
}

const troubleOf = ({ state, problems, warnings }: ShownSite) =>
  state === 'unavailable' ? 3 : problems.length > 0 ? 2 : warnings.length > 0 ? 1 : 0;

export const stateColumn: Column = {
  title: 'State',
  hint: 'Problems first, and then warnings',
  cellOf: ({ state }) => ({ text: state, style: moodOf(state) }),
  rankOf: (site) => -troubleOf(site),
};

/** Sites of one rank go by name. */
export const columns: Column[] = [
  { title: 'Site', hint: 'Choose one to see its charts', cellOf: ({ name }) => ({ text: name }), rankOf: () => 0 },
  stateColumn,
  counting('Requests', 'requests', 'accent', 'To programs since jsite started'),
  counting('Errors', 'errors', 'bad', 'Their answers from 500 up'),
  counting('Sessions', 'sessions', 'good', 'WebSockets that are open'),
  {
    title: 'Memory',
    hint: "Of the site's processes",
    cellOf: ({ memoryBytes }) => ({
      text: `${Math.round(memoryBytes / 2 ** 20).toLocaleString()} MiB`,
      style: memoryBytes > 0 ? '' : 'quiet',
    }),
    rankOf: ({ memoryBytes }) => -memoryBytes,
  },
  {
    title: 'Certificate',
    hint: 'The time until it expires',
    cellOf: certificateOf,
    rankOf: ({ certificateExpires, certificateState }) =>
      certificateExpires ? Date.parse(certificateExpires) : certificateState ? 0 : Number.MAX_SAFE_INTEGER,
  },
];
