import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build as bundle } from 'esbuild';
import { catalogue } from '../../machines/catalogue.ts';
import { dist, root } from './bundle.ts';
import { compactPicturesOf } from './svg.ts';

const read = (file: string) => readFileSync(join(root, 'src', file), 'utf8');

/** Writes the page as one file, so that it loads nothing. */
export async function buildDashboard(): Promise<void> {
  const { outputFiles } = await bundle({
    entryPoints: [join(root, 'src/dashboard/page/main.ts')],
    bundle: true,
    minify: true,
    write: false,
  });
  const style = ['build/manual/colours.css', 'diagram/chart.css', 'dashboard/page/page.css', 'dashboard/page/sites.css']
    .map(read)
    .join('');
  const pictures = await Promise.all(catalogue.map(compactPicturesOf));
  const page = read('dashboard/page/page.html')
    .replace('<!-- style -->', () => `<style>${style}</style>`)
    .replace('<!-- charts -->', () => pictures.flat().join(''))
    .replace('<!-- script -->', () => `<script>${outputFiles[0]?.text}</script>`);
  mkdirSync(dist, { recursive: true });
  writeFileSync(join(dist, 'dashboard.html'), page);
}
