import { homedir, tmpdir, userInfo } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { isRoot } from '../../os/processes.ts';

export const systemRunRoot = '/sss';

function xdg(variable: string, fallback: string): string {
  const value = process.env[variable];
  return value && isAbsolute(value) ? value : fallback;
}

/** The system's folders for root, and XDG folders for anybody else. */
export function defaultPaths() {
  if (isRoot)
    return { runRoot: systemRunRoot, stateDir: '/var/lib/jsite', logDir: '/var/log/jsite', config: '/etc/jsite.toml' };
  const stateDir = join(xdg('XDG_STATE_HOME', join(homedir(), '.local/state')), 'jsite');
  return {
    runRoot: join(xdg('XDG_RUNTIME_DIR', tmpdir()), `sss-${process.getuid?.()}`),
    stateDir,
    logDir: join(stateDir, 'log'),
    config: join(xdg('XDG_CONFIG_HOME', join(homedir(), '.config')), 'jsite.toml'),
  };
}

export function defaultNginxUser(): string {
  if (isRoot) return 'www-data';
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}
