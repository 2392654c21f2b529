// `npm run bench -- [name ...] [--rounds N] [--seconds S] [--sites N] [--logs]`, as root.
import { viewer } from './viewer.ts';
import '../support/isolated.ts';
import { readdirSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, release } from 'node:os';
import { jsiteOk } from '../support/jsite.ts';
import { awakePhp, idlePhp, php, services } from './applications.ts';
import { settings } from './figures.ts';
import { keeper, memory } from './memory.ts';
import { rooms } from './rooms.ts';
import { flood, sessions, sites } from './scale.ts';
import { cgi, files, wsx } from './speed.ts';
import { text } from './text.ts';
import { crawl, waking, workers } from './waking.ts';

const benchmarks = {
  cgi,
  wsx,
  rooms,
  files,
  sites,
  workers,
  waking,
  crawl,
  sessions,
  flood,
  viewer,
  memory,
  keeper,
  text,
  php,
  services,
  idlePhp,
  awakePhp,
};
const unknown = settings.chosen.find((name) => !Object.hasOwn(benchmarks, name));
if (unknown) {
  console.error(`There is no benchmark "${unknown}". Choose from: ${Object.keys(benchmarks).join(', ')}`);
  process.exit(2);
}

console.log(`${availableParallelism()} × ${cpus()[0].model}, Linux ${release()}, Node ${process.version}`);
console.log(`Medians and ranges of ${settings.rounds} interleaved rounds of ${settings.seconds} s`);
for (const name of settings.chosen.length > 0 ? settings.chosen : Object.keys(benchmarks)) {
  console.log();
  await benchmarks[name]().catch((error) => {
    console.error(error);
    process.exitCode = 1;
  });
  rmSync('/etc/jsite.toml', { force: true });
  await jsiteOk(['-q']);
  for (const home of readdirSync('/home')) if (home.endsWith('.test')) rmSync(`/home/${home}`, { recursive: true });
}
