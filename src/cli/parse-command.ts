import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Options } from '../contracts/options.ts';
import { UsageError } from '../errors/failure.ts';
import { orNothing } from '../errors/or-nothing.ts';
import { parseAddresses } from '../settings/addresses.ts';
import { defaultNginxUser, defaultPaths } from '../settings/defaults.ts';
import { defaultRunFolder } from '../storage/layout.ts';
import { refuseCommandWords } from './command-words.ts';
import { featuresOf } from './features-of.ts';
import type { FlagName } from './flags.ts';
import { readFlags } from './read-flags.ts';
import { ownersRunRoot, siteOf } from './site-flags.ts';

const actions = [
  'test',
  'quit',
  'status',
  'events',
  'metrics',
  'diagram',
  'print',
  'foreground',
  'dev',
  'upgrade',
  'logs',
  'restart',
] as const;

export interface Command {
  action: 'serve' | 'help' | 'version' | (typeof actions)[number];
  /** The value of the action's own flag. */
  subject: string;
  json: boolean;
  /** With --site: the name given, or an empty one for all of the caller's sites. */
  site?: string;
  /** Only what the command line says. */
  given: Partial<Options>;
  defaults: Options;
}

/** Resolves the links of a path whose end may not exist yet. */
function realPath(path: string): string {
  if (existsSync(path)) return realpathSync(path);
  const parent = realPath(dirname(path));
  if (isDeadLink(path)) {
    throw new UsageError(`${path} is a link that leads nowhere. Remove it, or name another folder.`);
  }
  return join(parent, basename(path));
}

const isDeadLink = (path: string) => orNothing(() => lstatSync(path).isSymbolicLink()) ?? false;

export function parseCommand(words: string[]): Command {
  const { values, positionals } = readFlags(words);
  const chosen = ([...actions, 'alias'] as const).filter((name) => values.has(name));
  const [first, second] = chosen;
  const takesAlias = second === 'alias' && (first === 'foreground' || first === 'print');
  if (second && !takesAlias) throw new UsageError(`--${first} and --${second} cannot be combined. Give one of them.`);
  if (values.has('json') && first !== 'status' && first !== 'events')
    throw new UsageError('--json goes with --status or --events. Give one of them.');
  const asked = (['help', 'version'] as const).find((name) => values.has(name));
  const site = asked ? undefined : siteOf(values, positionals);
  const needless =
    first === 'dev' && (['home', 'run-root', 'folder', 'log-dir', 'acme'] as const).find((name) => values.has(name));
  if (needless)
    throw new UsageError(`--${needless} does not go with --dev, which serves one folder by itself. Leave it out.`);
  refuseCommandWords(positionals);
  if (positionals.length > 0) parseAddresses(positionals);

  const path = (name: FlagName) => (values.has(name) ? resolve(values.get(name) ?? '') : undefined);
  const paths = defaultPaths();
  const runRoot = realPath(path('run-root') ?? (site === undefined ? paths.runRoot : ownersRunRoot(path('folder'))));
  const runFolder = realPath(path('folder') ?? defaultRunFolder(runRoot));
  if (!runFolder.startsWith(`${runRoot}/`)) {
    throw new UsageError(
      `The run folder ${runFolder} is not inside ${runRoot}. Give -f a folder such as ${runRoot}/jsite.`,
    );
  }

  const stated: Partial<Options> = {
    addresses: positionals.length > 0 ? positionals : undefined,
    home: path('home'),
    stateDir: path('state-dir'),
    logDir: path('log-dir'),
    hostsFile: path('hosts-file'),
    config: path('config'),
    nginx: values.get('nginx')?.includes('/') ? path('nginx') : values.get('nginx'),
    user: values.get('user'),
    group: values.get('group'),
    alias: values.has('alias') || undefined,
    ...featuresOf(values),
  };
  return {
    action: asked ?? (first === undefined || first === 'alias' ? 'serve' : first),
    subject: (first && values.get(first)) ?? '',
    json: values.has('json'),
    site,
    given: Object.fromEntries(Object.entries(stated).filter(([, value]) => value !== undefined)),
    defaults: {
      ...paths,
      runRoot,
      runFolder,
      defaultConfig: values.has('config') ? undefined : paths.config,
      addresses: [],
      home: '/home',
      hostsFile: '/etc/hosts',
      nginx: 'nginx',
      user: defaultNginxUser(),
      alias: false,
    },
  };
}
