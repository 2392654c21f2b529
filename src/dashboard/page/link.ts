import type { Message } from '../../contracts/dashboard.ts';
import type { Mood } from '../../contracts/transitions.ts';
import { byId } from './dom.ts';

const token = new URLSearchParams(location.search).get('token') ?? '';
const urlOf = (path: string, query = {}) => `${path}?${new URLSearchParams({ token, ...query })}`;

function showLink(mood: Mood, textContent: string): void {
  Object.assign(byId('link'), { className: `pill ${mood}`, textContent });
}

/** Follows the supervisor for as long as the page is open, through any number of breaks. */
export function follow(take: (message: Message) => void): void {
  const source = new EventSource(urlOf('/events'));
  source.onopen = () => showLink('good', 'live');
  source.onmessage = ({ data }) => take(JSON.parse(data));
  source.onerror = () => {
    // The browser gives up by itself only when the server has answered with an error.
    const wasRefused = source.readyState === source.CLOSED;
    showLink('bad', wasRefused ? 'refused: open the URL that jsite --status prints' : 'reconnecting');
    source.close();
    setTimeout(follow, wasRefused ? 5000 : 1000, take);
  };
}

/** What comes of it shows in the transitions and the problems. */
export function act(path: string, query = {}): void {
  fetch(urlOf(path, query), { method: 'POST' }).catch(() => {});
}
