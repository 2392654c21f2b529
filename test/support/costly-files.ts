import { execFileSync } from 'node:child_process';
import { X509Certificate } from 'node:crypto';
import { certificateFiles } from './certificates.ts';
import { link } from './homes.ts';

const times = (count, line, glue = '\n') => Array.from({ length: count }, (_, index) => line(index)).join(glue);
const pair = certificateFiles('costly.test');

/** jsite drops a repeated certificate, so those of a long chain must differ. */
function withSignatureEnding(byte) {
  const { raw } = new X509Certificate(pair['site.crt']);
  return String(new X509Certificate(Buffer.from([...raw.subarray(0, -1), byte])));
}

function expiringInMonth13() {
  const der = new X509Certificate(pair['site.crt']).raw.toString('latin1');
  const [, until] = [...der.matchAll(/\d{12}Z/g)];
  const bytes = Buffer.from(`${der.slice(0, until.index + 2)}13${der.slice(until.index + 4)}`, 'latin1');
  return `-----BEGIN CERTIFICATE-----\n${bytes.toString('base64').replace(/.{64}/g, '$&\n')}\n-----END CERTIFICATE-----\n`;
}

/** Made with 70,000 rounds, and then marked as having five million, which takes no time to write. */
function keyOfManyRounds() {
  const words = ['pkcs8', '-topk8', '-iter', '70000', '-passout', 'pass:', '-outform', 'DER'];
  const hex = execFileSync('openssl', words, { input: pair['site.key'] }).toString('hex');
  const base64 = Buffer.from(hex.replace('0203011170', '02034c4b40'), 'hex').toString('base64');
  return `-----BEGIN ENCRYPTED PRIVATE KEY-----\n${base64.replace(/.{64}/g, '$&\n')}\n-----END ENCRYPTED PRIVATE KEY-----\n`;
}

/** Files that would cost every site dear, by the name of their site: the files, and the one to blame, if any is. */
export const costlyFiles = {
  origins: [{ 'site.toml': `[wsx.a]\norigins = [${times(150_000, () => 1, ',')}]` }, 'site.toml'],
  month: [{ ...pair, 'site.crt': expiringInMonth13() }, 'site.crt'],
  rounds: [{ ...pair, 'site.key': keyOfManyRounds() }, 'site.key'],
  params: [
    {
      'site.cfg': `${times(26, (n) => `fastcgi_param P${n} ${'x'.repeat(3900)};`)}
        ${times(490, (n) => `location /${n} { fastcgi_pass 127.0.0.1:9000; }`)}`,
    },
    'site.cfg',
  ],
  variables: [
    { 'site.cfg': times(150, (line) => `add_header X-${line} "${times(200, (n) => `$arg_${line}x${n}`, ' ')}";`) },
    'site.cfg',
  ],
  chain: [
    {
      ...pair,
      'site.crt': times(50, withSignatureEnding, ''),
      'site.cfg': times(100, (n) => `server { server_name n${n}.chain.test; }`),
    },
    'site.cfg',
  ],
  passwords: [
    {
      'site.cfg': `auth_basic x; auth_basic_user_file pw;\n${times(499, (n) => `location /cgi/${n} { expires 1h; }`)}`,
    },
  ],
  loop: [
    {
      'd/a': '',
      x: link('d/e'),
      a: link('x/../a'),
      'site.cfg': 'location /a { proxy_pass http://unix:/home/loop.test/a; }',
    },
  ],
  keys: [{ 'site.toml': times(80_000, (n) => `k${n}=1`) }, 'site.toml'],
  nesting: [{ 'site.toml': `a = ${'['.repeat(500_000)}` }, 'site.toml'],
};
