import { chownSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { execa } from 'execa';
import { addUser } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { interleave, judge, settings, show, showAll } from './figures.ts';
import { compile, echoLoad, httpLoad } from './loads.ts';
import { judgeNoLoss, releasePort } from './release.ts';
import { bin, page, ports, withServers } from './servers.ts';

const { seconds } = settings;
const run = (port, program) => () => httpLoad({ port, path: `/cgi/${program}`, expected: 'hello\n', seconds });
const echo = (port, inFlight, clients) => () => echoLoad({ port, inFlight, seconds, clients });

export const cgi = () =>
  withServers(async () => {
    const spawnLoop = compile('spawn-loop');
    for (const [program, title] of Object.entries({ hello: 'a C program', script: 'a shell script' })) {
      console.log(`CGI, ${title}, 16 connections`);
      const results = await interleave({
        jsite: run(ports.jsite, program),
        'the last release': run(releasePort, program),
        'nginx + fcgiwrap': run(ports.nginx, program),
        'lighttpd, one process': run(ports.lighttpd, program),
        'lighttpd, a process a core': run(ports.lighttpdWorkers, program),
        'posix_spawn loop': async () => ({
          rate: Number((await execa`${spawnLoop} ${seconds} ${bin}/${program}`).stdout),
        }),
      });
      const [ours, released, fcgiwrap, one, many, limit] = showAll(results, 'rate', '/s');
      const [ourTail, , theirTail] = showAll(results, 'p99', 'ms p99');
      show('a bare spawn', [(1000 * availableParallelism()) / limit], 'ms of CPU');
      judge('to the last release', ours / released, { atLeast: 1.15 });
      judge('to fcgiwrap', ours / fcgiwrap, { atLeast: 1.6 });
      judge('to the faster lighttpd', ours / Math.max(one, many), { atLeast: 1.1 });
      judge("p99 to fcgiwrap's", ourTail / theirTail, { atMost: 1 });
      judge('to the posix_spawn loop', ours / limit, { atLeast: 0.72 });
    }
  });

export const wsx = () =>
  withServers(async () => {
    for (const [title, inFlight, peer, atLeast] of [
      ['WSX echo, 16 clients with 64 in flight', 64, 'websocketd', 3],
      ['WSX echo, 16 clients with 1 in flight', 1, 'nginx + websocketd', 1],
      ['WSX sessions opened, 16 clients', 0, 'nginx + websocketd', 0.9],
    ]) {
      console.log(title);
      const results = await interleave({
        jsite: echo(ports.jsite, inFlight),
        [peer]: echo(peer === 'websocketd' ? ports.websocketd : ports.nginx, inFlight),
        'the last release': echo(releasePort, inFlight),
      });
      const [ours, theirs, released] = showAll(results, 'rate', '/s');
      judge(`to ${peer}`, ours / theirs, { atLeast });
      judgeNoLoss(ours / released);
    }

    console.log('A WSX exchange against a CGI request, 16 clients');
    const results = await interleave({ WSX: echo(ports.jsite, 1), CGI: run(ports.jsite, 'hello') });
    const [exchanges, requests] = showAll(results, 'rate', '/s');
    judge('WSX to CGI', exchanges / requests, { atLeast: 10 });
  });

export const files = () =>
  withServers(async () => {
    console.log('A static file of 1 kB, 16 connections');
    const get = (port) => () => httpLoad({ port, path: '/page.html', expected: page, seconds });
    const results = await interleave({
      jsite: get(ports.jsite),
      'hand-written nginx': get(ports.nginx),
      'the last release': get(releasePort),
    });
    const [ours, theirs, released] = showAll(results, 'rate', '/s');
    judge('to hand-written nginx', ours / theirs, { atLeast: 0.95 });
    judgeNoLoss(ours / released);

    for (const [title, file, text, atLeast] of [
      ["an owner's site.cfg", '/home/bench.test/site.cfg', 'location /old { return 410; }', 0.85],
      ['links = "owner"', '/etc/jsite.toml', 'links = "owner"'],
    ]) {
      console.log(`The same, with ${title}`);
      writeFileSync(file, text);
      // A file of root's would be trusted, and get no guards.
      if (file.startsWith('/home/')) chownSync(file, addUser('bench').uid, -1);
      await jsiteOk();
      const walled = await interleave({ jsite: get(ports.jsite), 'hand-written nginx': get(ports.nginx) });
      const [guarded, plain] = showAll(walled, 'rate', '/s');
      if (atLeast) judge('to hand-written nginx', guarded / plain, { atLeast });
      else show('to hand-written nginx', [guarded / plain], '');
      rmSync(file);
    }
  });
