import { existsSync, lstatSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { UsageError } from '../errors/failure.ts';
import { parseAddresses } from '../nginx/addresses.ts';
import { defaultNginxUser, defaultPaths } from '../settings/defaults.ts';
import type { Options } from '../settings/options.ts';
import { faultInMountOptions } from '../tmpfs/mount-options.ts';
import { type FlagName, flagList } from './flags.ts';

export interface Command {
  action: 'serve' | 'foreground' | 'test' | 'quit' | 'status' | 'help' | 'version';
  json: boolean;
  /** Only what the command line says. */
  given: Partial<Options>;
  defaults: Options;
}

function readFlags(words: string[]) {
  const options = Object.fromEntries(
    flagList.map(([name, { short, value }]) => [
      name,
      { type: value ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  const { tokens, positionals } = parseArgs({ args: words, options, strict: false, tokens: true });
  const values = new Map<FlagName, string>();
  for (const token of tokens) {
    if (token.kind !== 'option') continue;
    const { name, rawName, value, inlineValue } = token;
    if (!Object.hasOwn(options, name)) throw new UsageError(`There is no option ${rawName}. "jsite -h" lists them.`);
    if (options[name]?.type === 'boolean') {
      if (value !== undefined) throw new UsageError(`${rawName} takes no value. Leave out "=${value}".`);
    } else if (!value || (value.startsWith('-') && !inlineValue))
      throw new UsageError(`${rawName} needs a value. See "jsite -h".`);
    values.set(name as FlagName, value ?? '');
  }
  return { values, positionals };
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

function isDeadLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

export function parseCommand(words: string[]): Command {
  const { values, positionals } = readFlags(words);
  const chosen = (['test', 'quit', 'status', 'foreground', 'alias'] as const).filter((name) => values.has(name));
  const [first, second] = chosen;
  if (second && first !== 'foreground')
    throw new UsageError(`--${first} and --${second} cannot be combined. Give one of them.`);
  if (values.has('json') && first !== 'status') throw new UsageError('--json goes with --status. Give both.');
  const asked = (['help', 'version'] as const).find((name) => values.has(name));
  parseAddresses(positionals);
  const tmpfsFault = faultInMountOptions(values.get('tmpfs') ?? '');
  if (tmpfsFault) throw new UsageError(`--tmpfs: ${tmpfsFault}`);

  const path = (name: FlagName) => (values.has(name) ? resolve(values.get(name) ?? '') : undefined);
  const paths = defaultPaths();
  const runRoot = realPath(path('run-root') ?? paths.runRoot);
  const runFolder = realPath(path('folder') ?? join(runRoot, 'jsite'));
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
    tmpfs: values.get('tmpfs'),
  };
  return {
    action: asked ?? (first === undefined || first === 'alias' ? 'serve' : first),
    json: values.has('json'),
    given: Object.fromEntries(Object.entries(stated).filter(([, value]) => value !== undefined)),
    defaults: {
      ...paths,
      runRoot,
      runFolder,
      addresses: [],
      home: '/home',
      hostsFile: '/etc/hosts',
      nginx: 'nginx',
      user: defaultNginxUser(),
      alias: false,
    },
  };
}
