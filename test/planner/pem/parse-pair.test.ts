import assert from 'node:assert/strict';
import { execSync } from 'node:child_process';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { parsePair } from '../../../src/planner/pem/parse-pair.ts';

const top = mkdtempSync(join(tmpdir(), 'pem-'));
after(() => rmSync(top, { recursive: true }));
const run = (script, cwd = top) => execSync(script, { cwd, stdio: 'pipe' });
const made = (name) => readFileSync(join(top, name), 'utf8');

for (const [name, issuer] of [['top'], ['middle', 'top'], ['own', 'middle']]) {
  const signer = issuer ? `-CA ${issuer}.crt -CAkey ${issuer}.key` : '';
  run(
    `openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=${name} ${signer} -keyout ${name}.key -out ${name}.crt`,
  );
}
run('cat own.crt middle.crt top.crt > chain.crt');
const whole = { pem: made('chain.crt') + made('own.key'), warnings: [] };

/** A home with a good pair, and then whatever the script makes of it. */
function homeAfter(script) {
  const home = mkdtempSync(join(top, "it's a home "));
  run(`cp ../chain.crt site.crt && cp ../own.key site.key && ${script}`, home);
  return home;
}

function parse(home) {
  const files = ['site.crt', 'site.key'].map((name) => join(home, name));
  return parsePair(home, ...files.map((file) => (existsSync(file) ? readFileSync(file) : undefined)));
}

function complaintOf(home) {
  try {
    return parse(home).warnings.join();
  } catch (error) {
    return error.message;
  }
}

test('a pair is found wherever it stands, however it was saved', () => {
  for (const script of [
    'cat ../own.key ../chain.crt > site.crt && rm site.key',
    'cat ../chain.crt ../own.key > site.key && rm site.crt',
    'cat ../own.key >> site.crt && cp site.crt site.key',
    'cat ../own.crt ../chain.crt > site.crt',
    "sed -i 's/^/  /; s/$/\\r/' site.crt site.key",
    "tr '\\n' ' ' < ../own.key > site.key",
    'iconv -t utf-16 ../chain.crt > site.crt',
    '(openssl ecparam -name prime256v1; openssl ec -in ../own.key) > site.key',
    'openssl pkcs8 -topk8 -passout pass: -in ../own.key -out site.key',
    'openssl pkcs8 -topk8 -scrypt -passout pass: -in ../own.key -out site.key',
  ]) {
    assert.deepEqual(parse(homeAfter(script)), whole, script);
  }
});

const request = 'openssl req -new -key site.key -subj /CN=own -out site.crt';
const pkcs7 = 'openssl crl2pkcs7 -nocrl -certfile ../chain.crt -out site.crt';
const pkcs12 = 'openssl pkcs12 -export -passout pass:word -in ../chain.crt -inkey ../own.key -out';

for (const [script, complaint, passphrase = 'word'] of [
  ['openssl pkey -aes256 -passout pass:word -in ../own.key -out site.key', /site\.key: its key is encrypted/],
  ['openssl ec -aes128 -passout pass:word -in ../own.key -out site.key', /site\.key: its key is encrypted/],
  [
    'openssl pkey -aes256 -passout pass:word -in site.key >> site.crt && rm site.key',
    /site\.crt: its key is encrypted/,
  ],
  [
    'openssl pkcs8 -topk8 -iter 200001 -passout pass: -in ../own.key -out site.key',
    /site\.key: its key is encrypted/,
    '',
  ],
  ['openssl x509 -outform der -in ../own.crt -out site.crt', /site\.crt: it is a certificate in DER/],
  ['openssl pkey -outform der -in ../own.key -out site.key', /site\.key: it is a key in DER/],
  [`${pkcs12} site.crt && rm site.key`, /site\.crt: it is a PKCS#12/],
  [`${pkcs12} site.key && rm site.crt`, /site\.key: it is a PKCS#12/],
  [`${pkcs12.replace('-in ../chain.crt', '-nocerts')} site.key`, /site\.key: it is a PKCS#12/],
  [pkcs7, /site\.crt: it is a PKCS#7/],
  [`${pkcs7} -outform der`, /site\.crt: it is a PKCS#7/],
  [request, /site\.crt: it is a request/],
  [`${request} -outform der`, /site\.crt: it is a request/],
  ['cp ../own.key site.crt && cp ../chain.crt site.key', /site\.crt: it and site\.key are swapped/],
  ['cat ../top.crt ../middle.crt ../own.crt > site.crt', /site\.crt: its certificates are in the wrong order/],
  ['cat ../own.crt ../own.key ../top.crt ../middle.crt > site.crt && rm site.key', /wrong order/],
]) {
  test(`it is named, and the advice mends it: ${script}`, () => {
    const home = homeAfter(script);
    const said = complaintOf(home);
    assert.match(said, complaint);
    // What a person would type at OpenSSL's prompt.
    run(said.split('Run: ')[1].replace(/openssl (pkey|pkcs12)/g, `$& -passin pass:${passphrase}`));
    const { pem, warnings } = parse(home);
    assert.deepEqual([new X509Certificate(pem).subject, warnings], ['CN=own', []]);
    assert.ok(createPrivateKey(pem).equals(createPrivateKey(made('own.key'))));
  });
}

test('a reversed chain is served in order', () => {
  assert.equal(parse(homeAfter('cat ../top.crt ../middle.crt ../own.crt > site.crt')).pem, whole.pem);
});

test('what no command can mend is laid to the right file', () => {
  for (const [script, complaint] of [
    ['rm site.crt', /site\.crt: it is missing/],
    [': > site.key', /site\.key: it is not PEM/],
    ['head -c 900 ../chain.crt > site.crt', /site\.crt: it is cut short/],
    ['head -n 3 ../own.key > site.key', /site\.key: it is cut short/],
    ['cp ../own.crt site.key', /site\.key: it holds no private key/],
    ['cp ../own.key site.crt', /site\.crt: it holds no certificate/],
    ['openssl pkey -pubout -in ../own.key -out site.key', /site\.key: it is a public key/],
    ['openssl genpkey -algorithm ed25519 -out site.key', /site\.key: it is not the key/],
  ]) {
    assert.match(complaintOf(homeAfter(script)), complaint, script);
  }
});

test('a certificate that expires in month 13 is refused', () => {
  const der = Buffer.from(new X509Certificate(made('own.crt')).raw);
  const [, expiry] = der.toString('latin1').matchAll(/\d{12}Z/g);
  der.write('13', expiry.index + 2);
  const pem = `-----BEGIN CERTIFICATE-----\n${der.toString('base64')}\n-----END CERTIFICATE-----\n`;
  assert.throws(
    () => parsePair('/home/a', Buffer.from(pem), Buffer.from(made('own.key'))),
    /site\.crt: .* date that does not exist/,
  );
});
