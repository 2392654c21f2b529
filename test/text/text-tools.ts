import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { installedFile } from '../../src/installation/installed-file.ts';
import { Child } from '../../src/supervisor/children/child.ts';

/** A state folder of its own, and the built `jsite-text` for it. */
export function textTools() {
  const stateDir = mkdtempSync(join(tmpdir(), 'jsite-text-'));
  process.on('exit', () => rmSync(stateDir, { recursive: true }));
  const manage = (words, input = '') =>
    execa(process.execPath, [installedFile('jsite-text.js'), '--state-dir', stateDir, ...words], {
      input,
      reject: false,
    });
  return { stateDir, socketPath: join(stateDir, 'text.sock'), manage };
}

export async function startTextServer(config) {
  const child = new Child('text');
  child.send(config);
  await once(child.process.stdout, 'data');
  return child.process;
}
