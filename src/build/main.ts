// `npm run build`: writes each process's bundle, the dashboard's page, the manual and the man page into `dist`.
import { mkdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { bundle, dist, root } from './bundle.ts';
import { buildDashboard } from './dashboard.ts';
import { buildLaunchers } from './launchers.ts';
import { buildManPage } from './man-page.ts';
import { buildManual } from './manual/pages.ts';
import { precompile } from './precompile.ts';
import { buildText } from './text.ts';

const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8')) as { version: string };
const define = { JSITE_VERSION: JSON.stringify(version) };

rmSync(dist, { recursive: true, force: true });
mkdirSync(dist);

await Promise.all([
  // Apart, since code that they shared would be split into many small files, and each file takes time to load.
  ...Object.entries({
    'jsite-main': 'cli',
    clerk: 'clerk',
    dashboard: 'dashboard',
    acme: 'acme',
  }).map(([name, part]) =>
    bundle({
      entryPoints: { [name]: `src/${part}/main.ts` },
      chunkNames: `${part}-[hash]`,
      define,
    }),
  ),
  precompile('supervisor', define),
  precompile('planner', define),
  precompile('worker', define, ['wsx/wsx-host.ts', 'service/service-host.ts', 'php-fpm.ts', 'spawn/execa-spawner.ts']),
  // The command loads `keep` to become the keeper.
  bundle({ entryPoints: { keeper: 'src/keeper/main.ts', keep: 'src/keeper/keep.ts' }, splitting: false }),
  bundle({ entryPoints: { copier: 'src/clerk/copier.ts' } }),
  buildLaunchers(),
  buildText(),
  buildDashboard(),
  buildManual(),
  buildManPage(),
]);
