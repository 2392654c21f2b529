import { accessSync, constants, type Stats, statSync } from 'node:fs';
import type { IncomingMessage } from 'node:http';
import { basename } from 'node:path';
import { keyHeader } from '../contracts/headers.ts';
import type { WorkerSettings } from '../contracts/worker.ts';
import { codeOf } from '../errors/failure.ts';
import { strangersWayInto } from '../os/strangers.ts';
import { HttpError } from './http-error.ts';
import { decodeRequestBytes, isKey } from './request-bytes.ts';

/** The program that a request names. */
export interface Script {
  file: string;
  /** Its path below the bin folder. */
  name: string;
  /** What the log calls it: `site.bin/form`. */
  label: string;
  scriptName: string;
  pathInfo: string;
  query: string;
}

function statOf(file: string, label: string): Stats {
  try {
    return statSync(file);
  } catch (error) {
    if (codeOf(error) !== 'EACCES') throw new HttpError(404, `${label} does not exist`);
    throw new HttpError(403, `${label} is in a folder that the home's owner may not enter: mend it with chmod u+x`);
  }
}

/** What a stranger can write would run as the owner. */
function checkWriters(file: string, label: string, stats: Stats, home: Stats): void {
  const way = strangersWayInto(file, stats, home, process.getuid?.() ?? 0);
  if (way) throw new HttpError(403, `${label} ${way}`);
}

function checkMode(file: string, label: string, { uid }: Stats): void {
  try {
    accessSync(file, constants.X_OK);
  } catch {
    const fix =
      uid === process.getuid?.() ? 'run chmod +x on it' : `it belongs to uid ${uid}, who must run chmod a+rx on it`;
    throw new HttpError(403, `${label} is not executable: ${fix}`);
  }
}

/** Checks that the request is nginx's, and follows its path into the bin folder as far as the first file. */
export function findScript(request: IncomingMessage, kind: 'cgi' | 'wsx', settings: WorkerSettings): Script {
  if (!isKey(String(request.headers[keyHeader]), settings.key)) {
    throw new HttpError(403, "a request did not come through this site's own /cgi/ or /wsx/ location");
  }
  const [, escaped = '', query = ''] = /^([^?]*)\??(.*)$/s.exec(request.url ?? '') ?? [];
  const path = decodeRequestBytes(
    escaped.replace(/%([\da-f]{2})/gi, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16))),
  );
  const prefix = `${settings.urlPrefix}/${kind}/`;
  const folder = basename(settings.binFolder);
  const segments = path.slice(prefix.length).split('/');
  if (!path.startsWith(prefix) || path.includes('\0') || segments.includes('..')) {
    throw new HttpError(404, `${path} does not lead into ${folder}`);
  }
  const home = statOf(settings.home, 'the home');
  checkWriters(settings.binFolder, folder, statOf(settings.binFolder, folder), home);
  checkWriters(settings.home, 'the home', home, home);
  let name = '';
  for (const segment of segments) {
    if (segment === '') break;
    name += name ? `/${segment}` : segment;
    const label = `${folder}/${name}`;
    if (segment.startsWith('.')) throw new HttpError(404, `${label} is a dot file, and those are never run`);
    const file = `${settings.binFolder}/${name}`;
    const stats = statOf(file, label);
    if (!stats.isFile() && !stats.isDirectory()) throw new HttpError(404, `${label} is not a regular file`);
    checkWriters(file, label, stats, home);
    if (stats.isDirectory()) continue;
    checkMode(file, label, stats);
    const scriptName = prefix + name;
    return { file, name, label, scriptName, pathInfo: path.slice(scriptName.length), query: decodeRequestBytes(query) };
  }
  throw new HttpError(404, `${folder}/${name} is a folder, not a program`);
}
