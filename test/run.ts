// `npm test` runs the files named *.test.ts, and `npm run test:slow` those named *.slow.ts.
// Given paths, they run only what lies under those, and `npm test` then takes both kinds.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, normalize } from 'node:path';
import { parseArgs } from 'node:util';

const { values, positionals } = parseArgs({ options: { slow: { type: 'boolean' } }, allowPositionals: true });
const wanted = positionals.map(normalize);
const kind = values.slow ? /\.slow\.ts$/ : wanted.length > 0 ? /\.(test|slow)\.ts$/ : /\.test\.ts$/;
const files = readdirSync('test', { recursive: true })
  .map((name) => join('test', name))
  .filter((file) => kind.test(file) && (wanted.length === 0 || wanted.some((path) => file.startsWith(path))));
if (files.length === 0) {
  console.error(`No test file lies under ${wanted.join(' or ')}. Name a file or folder in test/.`);
  process.exit(2);
}

const scratch = mkdtempSync(join(tmpdir(), 'jsite-test-'));
const [notRunFile, tapFile] = [join(scratch, 'not-run'), join(scratch, 'tap')];
writeFileSync(notRunFile, '');

const reporters = [
  ['spec', 'stdout'],
  ['tap', tapFile],
].flatMap(([name, to]) => [`--test-reporter=${name}`, `--test-reporter-destination=${to}`]);
const { status } = spawnSync(
  process.execPath,
  ['--import', 'tsx', '--test', '--test-concurrency=3', '--test-timeout=300000', ...reporters, ...files],
  { stdio: 'inherit', env: { ...process.env, JSITE_NOT_RUN: notRunFile, PATH: `${process.env.PATH}:/usr/sbin:/sbin` } },
);

const skipped = readFileSync(tapFile, 'utf8').match(/^ *ok .* # (SKIP|TODO).*\n/gm) ?? [];
const notRun = readFileSync(notRunFile, 'utf8') + skipped.join('');
rmSync(scratch, { recursive: true });
if (notRun) console.log(`\nThese could not run here, whatever the summary above says:\n${notRun}`);
process.exitCode = status === 0 && !(notRun && process.env.JSITE_REQUIRE_ALL) ? 0 : 1;
