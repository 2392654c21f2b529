import { tmpdir, userInfo } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { orNothing } from '../errors/or-nothing.ts';
import { isRoot } from '../os/processes.ts';

export const systemRunRoot = '/sss';
const systemConfig = '/etc/jsite.toml';

/** A container may run with a uid that has no account. */
const account = () => orNothing(() => userInfo());

const accountsHome = () => account()?.homedir || '/';

function folderIn(variable: string, fallback: () => string): string {
  const value = process.env[variable];
  return value && isAbsolute(value) ? value : fallback();
}

/** The system's folders for root, and XDG folders for anybody else. */
export function defaultPaths() {
  if (isRoot)
    return { runRoot: systemRunRoot, stateDir: '/var/lib/jsite', logDir: '/var/log/jsite', config: systemConfig };
  const home = folderIn('HOME', accountsHome);
  const stateHome = folderIn('XDG_STATE_HOME', () => join(home, '.local/state'));
  const configHome = folderIn('XDG_CONFIG_HOME', () => join(home, '.config'));
  const stateDir = join(stateHome, 'jsite');
  return {
    runRoot: join(folderIn('XDG_RUNTIME_DIR', tmpdir), `sss-${process.getuid?.()}`),
    stateDir,
    logDir: join(stateDir, 'log'),
    config: join(configHome, 'jsite.toml'),
  };
}

/** The default settings file where no variable says otherwise. Earlier releases recorded no other default. */
export const accountsConfig = () => (isRoot ? systemConfig : join(accountsHome(), '.config/jsite.toml'));

export const defaultNginxUser = () => (isRoot ? 'www-data' : (account()?.username ?? String(process.getuid?.())));
