// A bundle may not even parse on an old Node, so a command is a small file that loads it, and checks Node if that fails.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, dist, root } from './bundle.ts';

/** The first that can parse `import()`. Node 10 takes a launcher for CommonJS, so that has no static import. */
const oldestNode = 'node10';

/** Exit code 13 is Node's own for an entry point that is left waiting for nothing, which it does not give for an import. */
const launcherOf = (main: string) => `
  import { checkNode } from './src/installation/check-node.cjs';
  const stranded = () => process.exit(13);
  process.on('beforeExit', stranded);
  import('./${main}').then(
    () => process.off('beforeExit', stranded),
    (error) => {
      checkNode();
      console.error(error);
      process.exit(1);
    },
  );`;

async function writeLauncher(name: string, firstLines: string): Promise<void> {
  const main = `${name}-main.js`;
  const { outputFiles = [] } = await bundle({
    stdin: { contents: launcherOf(main), resolveDir: root },
    external: [`./${main}`],
    splitting: false,
    target: oldestNode,
    supported: { 'dynamic-import': true },
    banner: { js: firstLines },
    write: false,
  });
  writeFileSync(join(dist, `${name}.js`), outputFiles.map(({ text }) => text).join(''), { mode: 0o755 });
}

// rc.local and cron may have no PATH that leads to Node. The shell has one of its own, and Node skips both lines.
const byShell = `#!/bin/sh\n':' //; exec "$(command -v node || echo "\${0%/*}/node")" "$0" "$@"`;

export const buildLaunchers = () =>
  Promise.all([writeLauncher('jsite', byShell), writeLauncher('jsite-text', '#!/usr/bin/env node')]);
