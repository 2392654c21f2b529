import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { manPage } from '../cli/host-files/man-page.ts';
import { dist } from './bundle.ts';

export async function buildManPage(): Promise<void> {
  mkdirSync(dist, { recursive: true });
  writeFileSync(join(dist, 'jsite.1'), manPage());
}
