interface Flag {
  short?: string;
  /** What its value is called in the help. A flag without one takes no value. */
  value?: string;
  help: string;
}

export const flags = {
  folder: { short: 'f', value: 'FOLDER', help: 'run folder, inside the run root (default /sss/jsite)' },
  user: { short: 'u', value: 'USER', help: "user of nginx's workers (default www-data)" },
  group: { short: 'g', value: 'GROUP', help: "group of nginx's workers (default: named like the user)" },
  test: { short: 't', help: 'test the configuration and change nothing' },
  quit: { short: 'q', help: 'quit gracefully' },
  alias: { short: 'a', help: 'map lcl.<site> to 127.0.0.1 in the hosts file, then start or reload' },
  foreground: { help: 'stay attached and log to stdout' },
  status: { help: 'show what runs; exit 3 when nothing does' },
  json: { help: 'with --status: print JSON' },
  tmpfs: { value: 'OPTIONS', help: 'mount or remount the run root with these, such as size=1g,noswap' },
  home: { value: 'FOLDER', help: 'where the homes are (default /home)' },
  'run-root': { value: 'FOLDER', help: 'shared folder for run files (default /sss)' },
  'state-dir': { value: 'FOLDER', help: 'where lasting state is kept (default /var/lib/jsite)' },
  'log-dir': { value: 'FOLDER', help: "where jsite's own logs go (default /var/log/jsite)" },
  'hosts-file': { value: 'FILE', help: 'the file that -a edits (default /etc/hosts)' },
  config: { value: 'FILE', help: "the administrator's settings (default /etc/jsite.toml)" },
  nginx: { value: 'FILE', help: 'the nginx to run (default: the one on PATH)' },
  help: { short: 'h', help: 'print this help' },
  version: { help: 'print the version' },
} satisfies Record<string, Flag>;

export type FlagName = keyof typeof flags;

export const flagList = Object.entries<Flag>(flags);

export function helpText(): string {
  const rows = flagList.map(([name, { short, value, help }]) => {
    const spelling = `${short ? `-${short}, ` : '    '}--${name} ${value ?? ''}`;
    return `  ${spelling.padEnd(24)} ${help}`;
  });
  return `Usage: jsite [ip ...] [-f folder] [-u user] [-g group] [-t | -q | -a | -h]

Serves each /home/<name>/site as a web site, and runs the programs of site.bin
at /cgi/ and /wsx/ as the home's owner. Run it again to reload.

An ip is an address to listen on, such as 127.0.0.1, [::1]:8080 or '*:443'.
With none, jsite listens on every interface.

${rows.join('\n')}
`;
}
