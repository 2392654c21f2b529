// jsite-text edits the text database.
// Rights: those of whoever calls it.
// Input: its command line, and the files named there.
import { existsSync, readFileSync, statSync } from 'node:fs';
import { parseArgs } from 'node:util';
import { codeOf, Failure, messageOf, UsageError } from '../../errors/failure.ts';
import { printable } from '../../errors/printable.ts';
import { isRoot } from '../../os/processes.ts';
import { defaultPaths } from '../../settings/defaults.ts';
import { instancesFolder } from '../../storage/layout.ts';
import { Database } from '../database/database.ts';
import { checkedCode, checkedEntry, checkedLocale, checkedSetting } from './check.ts';
import { decodeFile } from './decode-file.ts';
import { formatJson, parseJson } from './json-format.ts';
import { formatPo, parsePo } from './po-format.ts';

const usage = `Usage: jsite-text [--state-dir FOLDER] COMMAND

  set CODE LOCALE TEXT     store a text; the locale "default" is the default text
  get CODE [LOCALE]        print the text that a program would get
  delete CODE [LOCALE]     delete one translation, or all of a code's
  list [ENDING]            list texts, or those whose code ends so, such as .app.org
  import FILE [LOCALE]     read a .po or JSON file, all or nothing
  export [LOCALE]          print everything as JSON, or one locale as .po
  etc [PATH [VALUE]]       list, print or store settings
  etc --delete PATH        delete a setting

Put -- before a text that starts with a dash.
`;

/** The fewest and the most words that each command takes. */
const arity = {
  set: [3, 3],
  get: [1, 2],
  delete: [1, 2],
  list: [0, 1],
  import: [1, 2],
  export: [0, 1],
  etc: [0, 2],
} as const;

const rows = (table: string[][]) => table.map((row) => `${printable(row.join('\t'))}\n`).join('');

function found<Value>(value: Value | null | false, name: string): Value {
  if (value === null || value === false)
    throw new Failure(`Nothing is stored for ${name}. "jsite-text export" shows what is.`);
  return value;
}

function importFile(database: Database, file: string, locale: string | undefined): string {
  if (file !== '-' && !statSync(file, { throwIfNoEntry: false }))
    throw new Failure(`${file} does not exist. Name a .po or JSON file.`);
  const bytes = readFileSync(file === '-' ? 0 : file);
  try {
    const source = decodeFile(bytes);
    const isJson = /^\s*[{[]/.test(source) || (/\.json$/i.test(file) && !/^msgid /m.test(source));
    const { entries, settings } = isJson ? parseJson(source) : { entries: parsePo(source, locale), settings: [] };
    database.write(entries, settings);
    return `Imported texts: ${entries.length}, settings: ${settings.length}\n`;
  } catch (error) {
    throw new Failure(`${file}: ${messageOf(error)} Nothing was imported.`);
  }
}

function run(
  database: Database,
  command: keyof typeof arity,
  [first, second, third]: string[],
  remove: boolean,
): string {
  const name = first ?? '';
  switch (command) {
    case 'set':
      database.write([checkedEntry(name, second ?? '', third)]);
      return '';
    case 'get':
      return `${found(database.lookUp(checkedCode(name), checkedLocale(second ?? 'default')), name)}\n`;
    case 'delete':
      found(database.deleteText(checkedCode(name), second === undefined ? undefined : checkedLocale(second)), name);
      return '';
    case 'list':
      return rows(
        database.entries().flatMap(({ code, locale, text }) => (code.endsWith(name) ? [[code, locale, text]] : [])),
      );
    case 'import':
      return importFile(database, name, second);
    case 'export':
      return first
        ? formatPo(database.entries(), checkedLocale(first))
        : formatJson(database.entries(), database.settings());
    case 'etc':
      if (first === undefined) return rows(database.settings());
      if (remove) found(database.deleteSetting(name), name);
      else if (second === undefined) return `${found(database.setting(name), name)}\n`;
      else database.write([], [checkedSetting(name, second)]);
      return '';
  }
}

/** Somebody who has never run jsite themselves most likely means root's database. */
function ownStateDir(): string {
  const { stateDir } = defaultPaths();
  if (!isRoot && !existsSync(instancesFolder(stateDir))) {
    const own = `using your own database in ${printable(stateDir)}, which only a jsite of yours reads`;
    process.stderr.write(`jsite-text: ${own}. For this host's texts, run it as root.\n`);
  }
  return stateDir;
}

function main(): string {
  const options = {
    'state-dir': { type: 'string' },
    delete: { type: 'boolean' },
    help: { type: 'boolean', short: 'h' },
  } as const;
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (values.help) return usage;
  const [word = '', ...words] = positionals;
  const command = Object.hasOwn(arity, word) ? (word as keyof typeof arity) : undefined;
  const misplacedDelete = values.delete && (command !== 'etc' || words.length !== 1);
  if (!command || misplacedDelete || words.length < arity[command][0] || words.length > arity[command][1]) {
    throw new UsageError(`"${positionals.join(' ')}" is not a whole command. See "jsite-text -h".`);
  }
  return run(new Database(values['state-dir'] ?? ownStateDir()), command, words, values.delete ?? false);
}

// The state folder may be made here, and nginx's user must be able to enter it.
process.umask(0o022);
process.on('SIGUSR1', () => {});
process.stdout.on('error', () => {});
try {
  process.stdout.write(main());
} catch (error) {
  const code = codeOf(error);
  const hint = code === 'EACCES' || code === 'EPERM' ? '. Only the administrator manages texts: run it as root.' : '';
  process.stderr.write(`jsite-text: ${printable(messageOf(error))}${hint}\n`);
  process.exitCode = error instanceof UsageError || code?.startsWith('ERR_PARSE_ARGS') ? 2 : 1;
}
