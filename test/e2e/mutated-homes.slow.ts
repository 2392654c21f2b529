import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { after, test } from 'node:test';
import fc from 'fast-check';
import { certificateFiles } from '../support/certificates.ts';
import { addSite } from '../support/homes.ts';
import { jsiteOk, status } from '../support/jsite.ts';
import { addNeighbour } from '../support/neighbour.ts';

const seed = Number(process.env.JSITE_SEED ?? 1);
const pair = certificateFiles('mutant.test');
const originals = [
  [
    'site.cfg',
    String.raw`expires 1h;
      gzip_types text/css "application/json";
      location /cgi/admin { auth_basic "Staff"; auth_basic_user_file htpasswd; }
      location ~ ^/old/(?<page>\w+)$ { rewrite ^ /new/$page permanent; }
      location /files/ { alias files/; autoindex on; if ($arg_x = 1) { return 403; } }
      location ~ \.php$ { include fastcgi_params; fastcgi_pass unix:/run/php/php-fpm.sock; }`,
  ],
  [
    'site.cfg',
    `server {
      listen 80;
      root site;
      types { text/plain log; }
      error_page 404 /index.html;
      location / { try_files $uri $uri/ /index.html; add_header X-Frame-Options DENY always; }
    }`,
  ],
  [
    'site.toml',
    `whom = false
    locale = "negotiate"
    [env]
    DATABASE = "shop.db"
    [limits]
    cgi_timeout = 10
    body = 1_000_000
    [wsx."chat.sh"]
    mode = "framed"
    origins = ["https://example.com", "*"]`,
  ],
  ...Object.entries(pair),
];

const scraps = [
  ...'{};"\'\\$#=[].\n\0-9',
  '${',
  '$$',
  '(?<',
  '9'.repeat(30),
  '1e999',
  '__proto__',
  'server {',
  '\ufeff',
];
const place = fc.nat(100_000);
const edit = fc.oneof(
  fc.tuple(place, fc.nat(3), fc.constantFrom(...scraps)),
  fc.tuple(place, fc.constant(1), fc.uint8Array({ minLength: 1, maxLength: 1 })),
  fc.tuple(place, fc.nat(60), fc.constant('')),
  // A stretch of the file itself, repeated.
  fc.tuple(place, fc.constant(0), fc.record({ length: fc.nat(80), times: fc.nat(300) })),
);

function mutate(bytes, edits) {
  return edits.reduce((text, [where, removed, added]) => {
    const at = where % (text.length + 1);
    const pieces =
      'times' in Object(added) ? Array(added.times).fill(text.subarray(at, at + added.length)) : [Buffer.from(added)];
    return Buffer.concat([text.subarray(0, at), ...pieces, text.subarray(at + removed)]);
  }, bytes);
}

/** Half of the PEM files are changed inside their base64, or few would get past it. */
function mutant([name, text], edits, isDeep) {
  const [, head, body, tail] = /^(-.*-\n)([^-]*)(-.*-\n)$/.exec(text) ?? [];
  if (!head) return { [name]: mutate(Buffer.from(text), edits) };
  const inner = () =>
    head +
    mutate(Buffer.from(body, 'base64'), edits)
      .toString('base64')
      .replace(/.{1,64}/g, '$&\n') +
    tail;
  return { ...pair, [name]: isDeep ? inner() : mutate(Buffer.from(text), edits) };
}

after(() => jsiteOk(['-q']));

test(`every mutated file is served, or is its own site's problem (seed ${seed})`, async () => {
  const neighbour = addNeighbour();
  const cases = fc.tuple(fc.constantFrom(...originals), fc.array(edit, { minLength: 1, maxLength: 2 }), fc.boolean());
  for (const [index, each] of fc.sample(cases, { seed, numRuns: 250, unbiased: true }).entries())
    addSite(`m${index}.test`, mutant(...each), 'mutant');
  await jsiteOk(['127.0.0.1']);
  await neighbour.check();

  const { sites, problems: ofHost } = await status();
  assert.deepEqual([sites.length, ofHost], [251, []]);
  for (const { name, state, problems } of sites) {
    for (const problem of problems) assert.match(problem, new RegExp(`^/home/${name}/site\\.(cfg|toml|crt|key)[:]`));
    assert.ok(state === 'serving' || problems.length > 0, name);
    // By hand, since a site may give itself headers that no client would take.
    const socket = connect(80, '127.0.0.1');
    socket.write(`GET / HTTP/1.0\r\nHost: ${name}\r\n\r\n`);
    assert.match(await text(socket), state === 'unavailable' ? /^HTTP\S+ 503/ : /^HTTP\S+ (?!503)/, name);
  }
  const served = sites.filter(({ problems }) => problems.length === 0).length;
  assert.ok(served > 10 && served < 240, `${served} were served, so one side went untested`);
});
