import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Options } from '../../contracts/options.ts';
import { Failure } from '../../errors/failure.ts';
import { parseAddresses } from '../../settings/addresses.ts';
import { layoutOf } from '../../storage/layout.ts';
import { ask } from '../ask.ts';
import { copyInstallation } from '../copy-installation.ts';
import { followLogs } from '../follow-logs.ts';
import { wordsToReach } from '../host-files/command-line.ts';
import { runKeeper } from '../launch.ts';
import type { Command } from '../parse-command.ts';
import { complain, say } from '../print.ts';
import { reloadPages } from './reload-pages.ts';
import { freeAddresses, makeWorkspace } from './workspace.ts';

/** Quits the instance and removes its files when the result is called or this process ends, even by SIGKILL. */
function startCleaner(options: Options & { dev: string }): () => Promise<unknown> {
  const script = 'dev=$1 state=$2; shift 2; read -r _; "$@" 2>/dev/null; rm -rf "$dev" "$state"';
  const quit = [...wordsToReach(options), '--state-dir', options.stateDir, '-q'];
  const cleaner = spawn('sh', ['-c', script, 'sh', options.dev, layoutOf(options).instance, ...quit], {
    stdio: ['pipe', 'ignore', 'ignore'],
    cwd: '/',
    detached: true,
  });
  const done = once(cleaner, 'exit');
  return () => {
    cleaner.stdin.end();
    return done;
  };
}

/** `jsite --dev`: an instance of its own for one folder, for as long as this command runs. */
export async function develop({ subject, defaults, given, ...rest }: Command): Promise<void> {
  const workspace = makeWorkspace(subject || '.');
  const addresses = given.addresses ?? (await freeAddresses(workspace.folder));
  const localCa = parseAddresses(addresses).some(({ protocol }) => protocol === 'https');
  const options = { ...defaults, ...workspace.options, watch: true, localCa, ...given, addresses };
  const cleanUp = startCleaner(options);
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT']) process.on(signal, () => stop.abort());
  process.stdout.on('error', () => stop.abort());
  try {
    const pages = await reloadPages(options.dev, workspace.sources);
    const { sites, notices, dashboard } = await runKeeper({
      installation: copyInstallation(options),
      options,
      foreground: false,
    });
    complain(notices.map(workspace.familiar));
    say([
      `Serving ${workspace.folder}. Ctrl-C stops it.`,
      ...[...sites.flatMap(({ urls }) => urls), ...(dashboard ? [dashboard] : [])].map((url) => `  ${url}`),
      ...(options.localCa
        ? ['For HTTPS, have your browser trust "jsite --print ca". The manual\'s "Develop locally" says how.']
        : []),
    ]);
    const logs = ['access', 'error'].map((label) => ({ label, path: join(options.logDir, `site.${label}.log`) }));
    void followLogs(logs, (lines) => say(lines.map(workspace.familiar)));

    const instance = { ...rest, subject, defaults: options, given: {} };
    for (let shown: number | undefined; !stop.signal.aborted; await sleep(250)) {
      const status = await ask(instance, { type: 'status' });
      if (!status) throw new Failure('jsite has quit.');
      if (status.generation !== (shown ?? status.generation)) pages.announce();
      shown = status.generation;
      pages.followFolders();
    }
  } finally {
    await cleanUp();
  }
}
