import { execa } from 'execa';
import { sendSignal } from '../../src/os/processes.ts';
import { request } from '../support/clients.ts';
import { addSite, link } from '../support/homes.ts';
import { jsiteOk } from '../support/jsite.ts';
import { until } from '../support/until.ts';
import { interleave, judge, settings, showAll } from './figures.ts';
import { compile } from './loads.ts';
import { besideRelease, judgeNoLoss, releasePort } from './release.ts';
import { nginxWith, peerFile, ports, startPeer } from './servers.ts';

const plainPort = 8010;
const toPlainServer = `
    location /wsx/ {
      proxy_pass http://127.0.0.1:${plainPort};
      proxy_http_version 1.1;
      proxy_set_header Upgrade $http_upgrade;
      proxy_set_header Connection upgrade;
    }`;

async function measure() {
  const load = compile('broadcast-load');
  let run = 0;
  for (const inFlight of [1, 16]) {
    console.log(`A broadcast to 1,000 members, ${inFlight} in flight`);
    // Each run has a room of its own, where no message of the last is still on its way.
    const broadcast = (port) => async () => ({
      rate: Number((await execa`${load} ${port} /wsx/cat/${++run} 1000 ${inFlight} ${settings.seconds}`).stdout),
    });
    const results = await interleave({
      jsite: broadcast(ports.jsite),
      'nginx + ws': broadcast(ports.nginx),
      'the last release': broadcast(releasePort),
    });
    const [ours, theirs, released] = showAll(results, 'rate', 'copies/s');
    judge('to nginx + ws', ours / theirs, { atLeast: 0.8 });
    judgeNoLoss(ours / released);
  }
}

export async function rooms() {
  const files = {
    'site.bin/cat': link('/bin/cat'),
    'site.toml': '[wsx.cat]\nshare = "lines"\n',
    ...(!settings.logs && { 'site.access.log': link('/dev/null') }),
  };
  addSite('bench.test', files, 'bench');
  const peers = [
    startPeer(['nginx', '-c', peerFile('nginx.conf', `worker_rlimit_nofile 8192;${nginxWith(toPlainServer)}`)]),
    startPeer([process.execPath, 'test/bench/programs/plain-room.js', String(plainPort)]),
  ];
  try {
    await jsiteOk([`127.0.0.1:${ports.jsite}`]);
    for (const port of [ports.nginx, plainPort]) await until(() => request(`http://bench.test:${port}/`));
    await besideRelease(measure);
  } finally {
    for (const { pid } of peers) sendSignal(-pid, 'SIGKILL');
    await Promise.all(peers);
  }
}
