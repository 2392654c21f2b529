import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { rmSync, writeFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { connect } from 'node:tls';
import { certificateFiles } from '../support/certificates.ts';
import { request } from '../support/clients.ts';
import { addSite, writeFiles } from '../support/homes.ts';
import { jsite, jsiteOk } from '../support/jsite.ts';

writeFileSync('/etc/jsite.toml', 'links = "any"\n');
addSite('plain.test');
addSite('secure.test', {
  ...certificateFiles('secure.test'),
  'site.bin/env': '#!/bin/sh\nprintf "Content-Type: text/plain\\n\\n$HTTPS $REQUEST_SCHEME"\n',
});
addSite('sub.secure.test');
after(() => jsiteOk(['-q']));

/** What the site without a certificate and the one with a certificate each answer. */
function answers(scheme, address, port) {
  const ask = (site) =>
    request(`${scheme}://${site}:${port}/`, { address }).then(
      ({ status, text, headers }) => (text === site ? 'page' : (headers.location ?? status)),
      ({ code }) => (code === 'ECONNREFUSED' ? 'closed' : 'refused'),
    );
  return Promise.all([ask('plain.test'), ask('secure.test')]);
}
const [both, closed, onlySecure] = [
  ['page', 'page'],
  ['closed', 'closed'],
  ['refused', 'page'],
];

test('with no address, every interface has HTTP and HTTPS', async () => {
  await jsiteOk();
  for (const address of ['127.0.0.1', '127.0.0.2', '::1']) {
    assert.deepEqual([await answers('http', address, 80), await answers('https', address, 443)], [both, onlySecure]);
  }
});

test('HTTPS is TLS 1.2 or 1.3 with HTTP/2, and programs see it', async () => {
  for (const version of ['TLSv1.2', 'TLSv1.3']) {
    const socket = connect({
      host: '127.0.0.1',
      port: 443,
      servername: 'www.secure.test',
      rejectUnauthorized: false,
      ALPNProtocols: ['h2'],
      maxVersion: version,
    });
    await once(socket, 'secureConnect');
    assert.deepEqual(
      [socket.getProtocol(), socket.alpnProtocol, socket.getPeerCertificate().subject.CN],
      [version, 'h2', 'secure.test'],
    );
    socket.destroy();
  }
  assert.equal((await request('https://secure.test/cgi/env')).text, 'on https');
});

test("an unknown name, or a site's with no certificate, never gets another's certificate or content", async () => {
  for (const host of ['unknown.invalid', 'sub.secure.test']) {
    await assert.rejects(request(`https://${host}/`), /unrecognized name/);
    assert.doesNotMatch((await request(`https://${host}/`, { servername: 'secure.test' })).text, /^secure\.test$/);
  }
});

test('each kind of address follows its rule', async () => {
  await jsiteOk([
    'localhost',
    '127.0.0.1:8080',
    '127.0.0.2:*',
    '127.0.0.3:8443',
    '127.0.0.4:80',
    '127.0.0.4:81',
    'http://127.0.0.5:82',
    'https://[::1]:83',
  ]);
  const redirected = ['page', 'https://secure.test/'];
  for (const [scheme, address, port, expected] of [
    ['http', '127.0.0.1', 80, both],
    ['http', '::1', 80, both],
    ['https', '127.0.0.1', 443, closed],
    ['http', '127.0.0.1', 8080, both],
    ['http', '127.0.0.2', 80, both],
    ['https', '127.0.0.2', 443, onlySecure],
    ['https', '127.0.0.3', 8443, onlySecure],
    ['http', '127.0.0.3', 80, closed],
    ['http', '127.0.0.4', 80, redirected],
    ['http', '127.0.0.4', 81, redirected],
    ['http', '127.0.0.5', 82, both],
    ['https', '::1', 83, onlySecure],
  ]) {
    assert.deepEqual(await answers(scheme, address, port), expected, `${scheme} ${address} ${port}`);
  }
});

test('with nowhere to redirect to, a site with a certificate gives nothing in the clear, and jsite warns', async () => {
  assert.match((await jsiteOk(['127.0.0.1:80'])).stderr, /secure\.test is not served/);
  assert.deepEqual(await answers('http', '127.0.0.1', 80), ['page', 403]);
});

test('port 443 of a reserved address is refused by name', async () => {
  const { exitCode, stderr } = await jsite(['localhost:443']);
  assert.deepEqual([exitCode, /reserved/.test(stderr)], [2, true]);
});

test('a whole server block that also asks for HTTPS is served while no site has a certificate', async () => {
  rmSync('/home/secure.test', { recursive: true });
  writeFiles('/home/plain.test', { 'site.cfg': 'server { listen 80; listen 443 ssl; }' });
  assert.equal((await jsiteOk(['127.0.0.2'])).stderr, '');
  assert.equal((await request('http://plain.test/', { address: '127.0.0.2' })).text, 'plain.test');
  addSite('secure.test');
});

test('a host with no IPv6 is served on IPv4, with one notice', async () => {
  await jsiteOk(['*']);
  await jsiteOk(['-q']);
  writeFileSync('/proc/sys/net/ipv6/conf/all/disable_ipv6', '1');
  assert.equal((await jsiteOk()).stderr, 'jsite: This host has no IPv6, so jsite serves IPv4 only.');
  assert.deepEqual(await answers('http', '127.0.0.1', 80), both);
});
