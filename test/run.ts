// `npm test` runs the files named *.test.ts, and `npm run test:slow` those named *.slow.ts.
// Given paths, they run only what lies under those, and `npm test` then takes both kinds.
import { spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, tmpdir } from 'node:os';
import { join, normalize } from 'node:path';
import { parseArgs } from 'node:util';
import { bundleTests } from './support/bundle-tests.ts';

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

// Isolated tests see this folder, and would take a name that starts with "jsite" for a leftover.
const scratch = mkdtempSync(join(tmpdir(), 'tests-of-jsite-'));
process.on('exit', () => rmSync(scratch, { recursive: true })).on('SIGINT', () => process.exit(130));
const bundles = await bundleTests(files, scratch);
const [notRunFile, tapFile] = [join(scratch, 'not-run'), join(scratch, 'tap')];
writeFileSync(notRunFile, '');

const reporters = [
  ['spec', 'stdout'],
  ['tap', tapFile],
].flatMap(([name, to]) => [`--test-reporter=${name}`, `--test-reporter-destination=${to}`]);
// More files than cores, since most of them wait for part of their time.
const atOnce = availableParallelism() + 1;
const options = ['--enable-source-maps', `--test-concurrency=${atOnce}`, '--test-timeout=300000'];
const { status } = spawnSync(process.execPath, ['--test', ...options, ...reporters, ...bundles], {
  stdio: 'inherit',
  env: {
    ...process.env,
    JSITE_NOT_RUN: notRunFile,
    JSITE_SHARE: `${process.env.JSITE_SHARE ?? ''} ${scratch}`,
    PATH: `${process.env.PATH}:/usr/sbin:/sbin`,
    // No test reaches a real authority, and reading their certificates doubles the time that Node takes to start.
    NODE_EXTRA_CA_CERTS: undefined,
  },
});

const skipped = readFileSync(tapFile, 'utf8').match(/^ *ok .* # (SKIP|TODO).*\n/gm) ?? [];
const notRun =
  readFileSync(notRunFile, 'utf8').replace(/^.*?tests-of-jsite-\w+\/(.*)\.mjs:/gm, '$1:') + skipped.join('');
if (notRun) console.log(`\nThese could not run here, whatever the summary above says:\n${notRun}`);
process.exitCode = status === 0 && !(notRun && process.env.JSITE_REQUIRE_ALL) ? 0 : 1;
