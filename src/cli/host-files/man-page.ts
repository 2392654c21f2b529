import { flagList, summary, usage } from '../flags.ts';

const roff = (text: string) => text.replaceAll('\\', '\\e').replaceAll('-', '\\-').replaceAll("'", '\\(aq');
const entries = (rows: Record<string, string>) =>
  Object.entries(rows)
    .map(([term, text]) => `.TP\n\\fB${roff(term)}\\fR\n${roff(text)}`)
    .join('\n');

export function manPage(): string {
  const options = flagList.map(([name, { short, value, help }]) => [
    `${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`,
    help,
  ]);
  const sections = {
    NAME: 'jsite \\- serve home folders as web sites, with CGI and WebSocket programs',
    SYNOPSIS: roff(usage),
    DESCRIPTION: roff(summary).replace('\n\n', '\n.PP\n'),
    OPTIONS: entries(Object.fromEntries(options)),
    SIGNALS: entries({
      'SIGHUP, SIGUSR1': 'Reload, which also reopens every log.',
      'SIGTERM, SIGINT, SIGQUIT': 'Quit gracefully. A second one ends the wait.',
    }),
    'EXIT STATUS': '0 for success, 1 for a failure, 2 for wrong usage, and 3 when there is no running jsite to show.',
    FILES: entries({
      '/home/NAME/site/, site.bin/': "A site's files and programs.",
      '/home/NAME/site.cfg, site.toml': 'Its nginx directives and its settings.',
      '/home/NAME/site.crt, site.key': 'Its own certificate.',
      '/home/NAME/site.access.log, site.error.log': 'Its logs.',
      '/etc/jsite.toml': "The administrator's settings.",
    }),
    'SEE ALSO': "\\fBnginx\\fR(8). The whole manual is jsite's default site, and is in the docs folder of its package.",
  };
  return `.TH JSITE 1\n${Object.entries(sections)
    .map(([title, text]) => `.SH "${title}"\n${text}\n`)
    .join('')}`;
}
