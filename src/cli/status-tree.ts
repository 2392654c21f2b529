import { helperNames } from '../../machines/process-table.ts';
import type { CgroupUse, ProcessStatus, SiteStatus, Status } from '../contracts/status.ts';
import { type Mood, moodOf } from '../contracts/transitions.ts';
import { printable } from '../errors/printable.ts';
import { problemsOfHost, problemsOfSite } from '../wording/problems.ts';

interface Node {
  name: string;
  state: string;
  facts: unknown[];
  children?: Node[];
}

const colours = { bad: 31, good: 32, busy: 33, quiet: 2 };

const count = (number: number, noun: string) => number > 0 && `${number} ${noun}${number === 1 ? '' : 's'}`;
const mebibytes = (bytes: number) => (bytes / 2 ** 20).toFixed(1);

function processNode(name: string, { state, pid, restarts }: ProcessStatus, ...facts: unknown[]): Node {
  return { name, state, facts: [pid && `pid ${pid}`, count(restarts, 'restart'), ...facts] };
}

const useFacts = ({ cpuSeconds, memoryBytes, tasks, hits }: CgroupUse) => [
  `${cpuSeconds.toFixed(1)} s of CPU`,
  memoryBytes && `${mebibytes(memoryBytes)} MiB`,
  count(tasks ?? 0, 'task'),
  ...Object.entries(hits).map(([limit, times]) => times > 0 && `${limit} hit ${count(times, 'time')}`),
];

/** A part that every site has is left out while it sleeps and has never failed. */
function siteNode({
  name,
  state,
  user,
  use,
  cgi,
  wsx,
  php,
  services,
  certificate,
  certificateExpires,
}: SiteStatus): Node {
  const children = [
    processNode('cgi', cgi, cgi.running && `${cgi.running} running`, cgi.queued && `${cgi.queued} queued`),
    processNode('wsx', wsx, count(wsx.sessions.length, 'session'), count(wsx.rooms?.length ?? 0, 'room')),
    ...(certificate ? [processNode('certificate', certificate)] : []),
  ].filter((part) => part.state !== 'asleep' || part.facts.some(Boolean));
  const applications = [
    ...(php ? [processNode('php', php)] : []),
    ...services.map((service) => processNode(`service ${service.name}`, service)),
  ];
  return {
    name,
    state,
    facts: [
      `as ${user}`,
      ...(use ? useFacts(use) : []),
      certificateExpires && `certificate until ${certificateExpires.slice(0, 10)}`,
    ],
    children: [...children, ...applications],
  };
}

type Paint = (mood: Mood, words: string) => string;

const painter =
  (coloured: boolean): Paint =>
  (mood, words) =>
    coloured ? `\x1b[${colours[mood]}m${printable(words)}\x1b[0m` : printable(words);

function linesOf({ name, state, facts, children = [] }: Node, width: number, paint: Paint): string[] {
  const widest = children.reduce((most, child) => Math.max(most, Math.min(child.name.length, 30)), 0);
  const below = children.flatMap((child, index) => {
    const [branch, stem] = index === children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return linesOf(child, widest, paint).map((line, row) => (row === 0 ? branch : stem) + line);
  });
  return [
    `${printable(name).padEnd(width)}  ${paint(moodOf(state), state)}  ${printable(facts.filter(Boolean).join(', '))}`.trimEnd(),
    ...below,
  ];
}

const remarkLines = (sites: SiteStatus[], paint: Paint) => [
  ...sites.flatMap((site) => problemsOfSite(site).map((problem) => paint('bad', `! ${site.name}: ${problem}`))),
  ...sites.flatMap(({ name, warnings }) => warnings.map((warning) => paint('busy', `- ${name}: ${warning}`))),
];

/** What `jsite --site --status` prints. */
export function sitesTree(sites: SiteStatus[], coloured: boolean): string {
  const paint = painter(coloured);
  const trees = sites.flatMap((site) => {
    const node = siteNode(site);
    return linesOf({ ...node, facts: [...node.facts, ...site.urls] }, 0, paint);
  });
  return `${[...remarkLines(sites, paint), ...trees].join('\n')}\n`;
}

/** What `jsite --status` prints: problems first, and then the tree. */
export function statusTree(status: Status, coloured: boolean): string {
  const { state, pid, generation, spawner, cgroup, notices, dashboard, tmpfs, nginx, sites } = status;
  const paint = painter(coloured);
  const children = [
    processNode('keeper', status.keeper),
    {
      name: 'tmpfs',
      state: tmpfs.state,
      facts: [tmpfs.path, `${mebibytes(tmpfs.usedBytes)} of ${mebibytes(tmpfs.sizeBytes)} MiB`],
    },
    processNode('nginx', nginx, ...status.listening),
    ...helperNames.filter((name) => status[name].state !== 'asleep').map((name) => processNode(name, status[name])),
    ...sites.toSorted((a, b) => b.problems.length - a.problems.length).map(siteNode),
  ];
  const facts = [
    `pid ${pid}`,
    status.version && `version ${status.version}`,
    `generation ${generation}`,
    `programs started by ${spawner}`,
    cgroup && 'sites in cgroups',
  ];
  const lines = [
    ...problemsOfHost(status).map((problem) => paint('bad', `! ${problem}`)),
    ...remarkLines(sites, paint),
    ...notices.map((notice) => paint('busy', `- ${notice}`)),
    ...linesOf({ name: 'jsite', state, facts, children }, 0, paint),
    ...(dashboard ? [`Dashboard: ${dashboard}`] : []),
  ];
  return `${lines.join('\n')}\n`;
}
