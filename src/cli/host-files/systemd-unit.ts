import type { Options } from '../../contracts/options.ts';
import { isPlainWord } from '../../errors/shell-word.ts';
import { wordsOf, wordsToReach } from './command-line.ts';

const quote = (word: string) => (isPlainWord(word) ? word : JSON.stringify(word).replace(/[%$]/g, '$&$&'));

export function systemdUnit(options: Options, given: Partial<Options>): string {
  const jsite = wordsToReach(options).map(quote).join(' ');
  return `[Unit]
Description=Web sites from home folders
Wants=network-online.target
After=network-online.target remote-fs.target nss-user-lookup.target
StartLimitIntervalSec=0

[Service]
Type=notify
NotifyAccess=main
ExecStart=${[jsite, '--foreground', ...wordsOf(given).map(quote)].join(' ')}
ExecReload=${jsite}
Restart=on-failure
RestartSec=2
# Only the main process gets SIGTERM. jsite stops the rest in order.
KillMode=mixed
TimeoutStopSec=5min
# One site's program must not take the others down by running out of memory.
OOMPolicy=continue
# jsite makes a cgroup for each site, and one for nginx.
Delegate=yes
LimitNOFILE=524288
TasksMax=infinity

[Install]
WantedBy=multi-user.target
`;
}
