import { createHash } from 'node:crypto';
import { join } from 'node:path';
import type { Options } from '../contracts/options.ts';

export type Layout = ReturnType<typeof layoutOf>;

export const controlSocketName = 'control.sock';

export const defaultRunFolder = (runRoot: string) => join(runRoot, 'jsite');
export const instancesFolder = (stateDir: string) => join(stateDir, 'instances');

/** The local authority's own files, and one for each name with its certificate and key. */
export const localFolder = (stateDir: string) => join(stateDir, 'local-ca', 'v1');
export const localCertificateFile = (folder: string, name: string) => join(folder, 'names', name);

/** Where one instance keeps its files. */
export function layoutOf({ runFolder, stateDir, logDir }: Pick<Options, 'runFolder' | 'stateDir' | 'logDir'>) {
  const instance = join(instancesFolder(stateDir), createHash('sha256').update(runFolder).digest('hex').slice(0, 8));
  return {
    runFolder,
    /** Root only: one subfolder for each configuration. */
    generations: join(runFolder, 'generations'),
    /** The sockets and links by which nginx reaches programs, PHP and services. */
    sockets: join(runFolder, 'sockets'),
    /** nginx's own Unix listeners. Only its group may enter. */
    nginxSockets: join(runFolder, 'nginx'),
    /** A link to the configuration in force. */
    nginxConfig: join(runFolder, 'nginx.conf'),
    nginxPidFile: join(runFolder, 'nginx.pid'),
    /** A copy of the HTML manual, since nginx may not be able to read where jsite is installed. */
    manual: join(runFolder, 'manual'),
    /** First on every program's PATH. */
    bin: join(runFolder, 'bin'),
    /** There while load balancers may send requests. */
    readyFile: join(runFolder, 'ready'),
    textSocket: join(runFolder, 'text.sock'),

    /** This instance's part of the state folder. */
    instance,
    lastGood: join(instance, 'last-good.json'),
    /** The planner's, which takes that one's place when nginx serves the plan. */
    nextLastGood: join(instance, 'last-good.json.new'),
    /** The addresses of the last run. */
    listening: join(instance, 'listening.json'),
    /** The copy of jsite that runs. */
    code: join(instance, 'code'),
    instanceLock: join(instance, 'lock'),
    upgradeLock: join(instance, 'upgrade.lock'),
    /** Where nginx spills uploads and proxy buffers. */
    spill: join(instance, 'spill'),
    /** The checked copies of owners' password files. Only nginx's group may enter. */
    passwords: join(instance, 'passwords'),

    jsiteLog: join(logDir, 'jsite.log'),
    nginxLog: join(logDir, 'nginx.log'),
  };
}
