// `npm start`: serves a copy of the example homes. A copy, because nginx may not be able to read the checkout.

import {
  chmodSync,
  chownSync,
  cpSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { execa } from 'execa';
import { askSupervisor } from '../cli/control-client.ts';
import { nobody } from '../homes/owner-of.ts';
import { installedFile } from '../installation/installed-file.ts';
import { poll } from '../os/poll.ts';
import { isRoot } from '../os/processes.ts';
import { defaultRunFolder } from '../storage/layout.ts';

const port = 8080;

process.umask(0o022);
const folder = mkdtempSync(join(tmpdir(), 'jsite-demo-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
chmodSync(folder, 0o755);

const home = join(folder, 'home');
cpSync(fileURLToPath(new URL('../../docs/examples', import.meta.url)), home, { recursive: true });
for (const name of ['', ...readdirSync(home, { recursive: true, encoding: 'utf8' })]) {
  const path = join(home, name);
  chmodSync(path, statSync(path).mode & 0o100 ? 0o755 : 0o644);
  if (isRoot && name) chownSync(path, nobody, nobody);
}

// A run root with content is used as it is, so nothing gets mounted.
const runRoot = join(folder, 'run');
mkdirSync(runRoot);
chmodSync(runRoot, 0o755);
const config = join(runRoot, 'jsite.toml');
writeFileSync(config, '');

const stateDir = join(folder, 'state');
await execa(process.execPath, [
  installedFile('jsite-text.js'),
  '--state-dir',
  stateDir,
  'import',
  join(home, 'hello.test/texts.json'),
]);

const folders = ['--home', home, '--run-root', runRoot, '--state-dir', stateDir, '--log-dir', join(folder, 'log')];
// In a session of its own, so that one Ctrl-C, which npm repeats, does not count as the second that cuts a quit short.
const jsite = execa(
  process.execPath,
  [
    installedFile('jsite.js'),
    `127.0.0.1:${port}`,
    '--foreground',
    '--dashboard',
    '--chaos',
    '--config',
    config,
    ...folders,
  ],
  {
    stdio: ['ignore', 'inherit', 'inherit'],
    detached: true,
    reject: false,
  },
);
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => jsite.killed || jsite.kill('SIGTERM'));

const hasEnded = () => jsite.exitCode !== null || jsite.signalCode !== null;
let dashboard: string | null = null;
await poll(async () => {
  const status = await askSupervisor(defaultRunFolder(runRoot), { type: 'status' }).catch(() => undefined);
  dashboard = status?.dashboard ?? null;
  return hasEnded() || dashboard !== null;
}, Number.POSITIVE_INFINITY);
if (!hasEnded()) {
  const urls = readdirSync(home).map((name) => `  http://${name}.localhost:${port}/`);
  console.log(
    [
      '',
      'The demo is up. Ctrl-C stops it.',
      ...urls,
      `  http://localhost:${port}/  (the manual)`,
      `  ${dashboard}  (the dashboard)`,
      '',
    ].join('\n'),
  );
}
process.exitCode = (await jsite).exitCode ?? 1;
