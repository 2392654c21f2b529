import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { dist } from '../setup/bundle.ts';
import { manPage } from './man-page.ts';

export async function build(): Promise<void> {
  mkdirSync(dist, { recursive: true });
  writeFileSync(join(dist, 'jsite.1'), manPage());
}
