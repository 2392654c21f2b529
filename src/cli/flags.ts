interface Flag {
  short?: string;
  /** What its value is called in the help. A flag without one takes no value. */
  value?: string;
  /** Where the value may be left out: what the next word must look like to be it. */
  optional?: RegExp;
  help: string;
}

const flags = {
  folder: { short: 'f', value: 'FOLDER', help: 'run folder, inside the run root (default /sss/jsite)' },
  user: { short: 'u', value: 'USER', help: "user of nginx's workers (default www-data)" },
  group: { short: 'g', value: 'GROUP', help: "group of nginx's workers (default: named like the user)" },
  test: { short: 't', help: 'test the configuration and change nothing' },
  quit: { short: 'q', help: 'quit gracefully' },
  alias: { short: 'a', help: 'map lcl.<site> to 127.0.0.1 in the hosts file, then start or reload' },
  foreground: { help: 'stay attached and log to stdout' },
  upgrade: { help: 'replace the running jsite by this one, and lose no request' },
  dev: {
    value: '[FOLDER]',
    optional: /^[^-][^:]*$/,
    help: 'serve one folder (default: this one) here, and reload pages on a change',
  },
  status: { help: 'show what runs; exit 3 when nothing does' },
  site: { value: '[NAME]', optional: /^[^-]/, help: 'as its owner: apply the changes of a site, or of all of yours' },
  logs: { help: 'with --site: follow its logs' },
  restart: { value: '[SERVICE]', optional: /^[^-]/, help: 'with --site: replace its services and PHP, or one of them' },
  events: { help: "follow the actors' transitions" },
  json: { help: 'with --status or --events: print JSON' },
  metrics: { help: "print metrics in Prometheus's format" },
  diagram: { value: '[MACHINE]', optional: /^[^-]/, help: 'print one statechart, or all, as Mermaid' },
  dashboard: {
    value: '[PORT]',
    optional: /^(\d+|off)$/,
    help: 'serve a live page on 127.0.0.1 and print its URL; "off" ends it',
  },
  chaos: { help: 'with --dashboard: offer buttons that reload and kill' },
  watch: { value: '[off]', optional: /^off$/, help: 'reload whenever a home changes' },
  acme: { value: 'EMAIL', help: 'get and renew certificates, agreeing to the terms of their authority; "off" ends it' },
  'acme-directory': { value: 'URL', help: "the authority (default: Let's Encrypt)" },
  'acme-eab': { value: 'FILE', help: 'the external account binding, for an authority that wants one' },
  'local-ca': {
    value: '[off]',
    optional: /^off$/,
    help: 'serve *.localhost and lcl.* names by HTTPS, signed by a local authority',
  },
  tmpfs: { value: 'OPTIONS', help: 'mount or remount the run root with these, such as size=1g,noswap' },
  print: { value: 'WHAT', help: 'print a file for the host: systemd, logrotate, completion, man or ca' },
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

export const usage = 'jsite [ip ...] [-f folder] [-u user] [-g group] [-t | -q | -a | -h]';

export const summary = `Serves each /home/<name>/site as a web site, and runs the programs of site.bin
at /cgi/ and /wsx/ as the home's owner. Run it again to reload.

An ip is an address to listen on, such as 127.0.0.1, [::1]:8080 or '*:443'.
With none, jsite listens on every interface.`;

export function helpText(): string {
  const rows = flagList.map(([name, { short, value, help }]) => {
    const forms = `${short ? `-${short}, ` : '    '}--${name} ${value ?? ''}`;
    return `  ${forms.padEnd(25)} ${help}`;
  });
  return `Usage: ${usage}\n\n${summary}\n\n${rows.join('\n')}\n`;
}
