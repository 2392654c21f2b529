// Import this first in a test file: the file then runs as root on a throwaway machine (see isolate.sh).
import { spawnSync } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { relative } from 'node:path';
import { fileURLToPath } from 'node:url';

if (process.env.JSITE_ISOLATED !== '1') {
  const permitted = process.getuid() === 0 && spawnSync('unshare', ['--mount', '--net', 'true']).status === 0;
  if (!permitted) {
    const line = `${relative('.', process.argv[1])}: needs root, to make users, mounts and namespaces\n`;
    if (process.env.JSITE_NOT_RUN) appendFileSync(process.env.JSITE_NOT_RUN, line);
    else process.stderr.write(line);
    process.exit(process.env.JSITE_NOT_RUN ? 0 : 1);
  }
  const script = fileURLToPath(new URL('isolate.sh', import.meta.url));
  const command = [script, process.execPath, ...process.execArgv, ...process.argv.slice(1)];
  process.exit(spawnSync('bash', command, { stdio: 'inherit' }).status ?? 1);
}
