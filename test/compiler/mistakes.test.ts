import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { test } from 'node:test';
import { compiled } from './compiled.ts';

const password = 'auth_basic Staff; auth_basic_user_file htpasswd;';
const pasted = String.raw`location ~ \.php$ { fastcgi_pass 127.0.0.1:9000; }`;
const [php, service] = ['[php]', '[service.app]\ncommand = ["app"]\npath = "/"'];
const filesFirst = 'location / { try_files $uri @app; } location @app { }';

function remarksOn(cfg, toml) {
  const { faults, warnings } = compiled({ 'site.cfg': cfg, 'site.toml': toml });
  return [...faults, ...warnings].join('\n');
}

/** A file, what is said of it, the file as that advice leaves it, and the site.toml. */
const mistakes = [
  ['location /a/ { auth_basic Staff; }', /Add "auth_basic_user_file/, `location /a/ { ${password} }`],
  ['auth_basic_user_file htpasswd;', /Add "auth_basic Staff;"/, password],
  ['location /a/ { allow 10.0.0.1; }', /Put "deny all;" after/, 'location /a/ { allow 10.0.0.1; deny all; }'],
  ['deny all; allow 10.0.0.1;', /"allow" is never reached.*before "deny all"/, 'allow 10.0.0.1; deny all;'],
  ['allow all; deny 10.0.0.1;', /"deny" is never reached/, 'deny 10.0.0.1; allow all;'],
  [`location /a { ${password} return 200 a; }`, /"return" comes before "auth_basic"/, `location /a { ${password} }`],
  [
    `location /a/ { ${password} rewrite ^ /index.php last; }`,
    /"rewrite" comes before.*Repeat the rule/,
    `location /a/ { ${password} rewrite ^ /index.php last; } location = /index.php { ${password} }`,
    php,
  ],
  [
    `location /admin/ { ${password} }\n${pasted}`,
    /:1: .*do not hold for \/admin\/a\.php, which the location on line 2 takes\. Write "location \^~ \/admin\/"/,
    `location ^~ /admin/ { ${password} ${pasted} } ${pasted}`,
    php,
  ],
  [
    String.raw`location /a/ { deny all; } location ~* \.(?:pdf|jpg)$ { expires 1d; }`,
    /do not hold for \/a\/a\.pdf/,
    String.raw`location ^~ /a/ { deny all; } location ~* \.(?:pdf|jpg)$ { expires 1d; }`,
  ],
  [
    String.raw`${pasted} location ~* /(?:uploads|files)/.*\.php$ { deny all; }`,
    /do not hold for \/uploads\/a\.php.*Move it before/,
    String.raw`location ~* /(?:uploads|files)/.*\.php$ { deny all; } ${pasted}`,
  ],
  [
    'location /a/ { if ($cookie_in = "") { rewrite ^ /a/login.php last; } }',
    /"rewrite" does not hold for PHP scripts, such as \/a\/a\.php/,
    'location /a/ { if ($cookie_in = "") { return 302 /login; } }',
    php,
  ],
  [
    'location ~ ^/a/ { if ($arg_a) { rewrite ^ /login redirect; } }',
    /use "return"/,
    'location ~ ^/a/ { if ($arg_a) { return 302 /login; } }',
    php,
  ],
  [
    'location /a/ { rewrite ^ https://b.test$uri; }',
    /use "return"/,
    'location /a/ { return 302 https://b.test$uri; }',
    php,
  ],
  [
    `location /a/ { ${password} } location ~ ^/a/b/ { }`,
    /do not hold for \/a\/b\/a,/,
    `location ^~ /a/ { ${password} location ~ ^/a/b/ { } }`,
  ],
  [`location / { if ($arg_a) { return 403; } } ${pasted}`, /Move them out/, `if ($arg_a) { return 403; } ${pasted}`],
  ['location /a/ { rewrite ^ /gone.html last; }', /use "return"/, 'location /a/ { return 302 /gone.html; }', php],

  [`location staff/ { ${password} }`, /never reached.*Write "\/staff\/"/, `location /staff/ { ${password} }`],
  ['location ~ ^staff/ { deny all; }', /Write "\^\/staff\/"/, 'location ~ ^/staff/ { deny all; }'],
  [String.raw`location \.bak$ { deny all; }`, /Put "~" before/, String.raw`location ~ \.bak$ { deny all; }`],
  ['location /a/* { deny all; }', /no wildcard/, 'location /a/ { deny all; }'],
  ['location /a?b=c { deny all; }', /the query is no part/, 'location /a { if ($arg_b = c) { return 403; } }'],
  ['location ~ ^/a { }\nlocation ~ ^/a { }', /:2: .*the same one on line 1/, 'location ~ ^/a { }'],
  [
    'location ^~ /a/ { } location ~ ^/a/b { expires 1h; }',
    /"\^~ \/a\/" keeps patterns/,
    'location ^~ /a/ { location ~ ^/a/b { expires 1h; } }',
  ],
  ['location /a { } return 410;', /the "return" on line 1 answers first/, 'location /a { } location / { return 410; }'],
  ['location @a { return 410; }', /no try_files or error_page names it/, 'location @a { internal; return 410; }'],
  ['error_page 404 @a;', /names @a, which is not there/, 'error_page 404 @a; location @a { return 410; }'],
  ['try_files $uri /a; location / { }', /never used.*Move it into/, 'location / { try_files $uri /a; }'],
  ['try_files $uri =404;', /never used.*files first/, filesFirst, service],
  [
    'location ~ ^/assets/ { expires max; }',
    /all of \/ is passed on.*files first/,
    `location ~ ^/assets/ { expires max; } ${filesFirst}`,
    service,
  ],
  [
    'server { server_name www.a.test; return 301 http://a.test; }',
    /none is left for a\.test.*Add "server/,
    'server { server_name www.a.test; return 301 http://a.test; } server { location /cgi/ { } location /wsx/ { } }',
  ],

  ['Redirect 301 /a /b', /:1: "Redirect" here is Apache's.*rewrite/, 'rewrite ^/a$ /b permanent;'],
  ['\nRewriteEngine On\nRewriteRule ^ index.php [L]', /:2: "RewriteEngine" here is Apache's/, ''],
  ['location /a { deny from all; }', /"deny" here is Apache's/, 'location /a { deny all; }'],
  ['<Files "a">\nRequire all denied\n</Files>', /"<Files" here is Apache's/, ''],
  ['php_value memory_limit 1G', /\[php\.ini\]/, ''],
  ['location /a /b { }', /takes one path/, 'location "/a /b" { }'],
  [
    'location / { proxy_pass http://127.0.0.1:30$arg_a; }',
    /\$uri or \$request_uri may follow/,
    'location / { proxy_pass http://127.0.0.1:3000$uri; }',
  ],
  ['location / { proxy_pass http://unix:$uri; }', /variable/, 'location / { proxy_pass http://unix:/run/a:$uri; }'],
  ['location / { proxy_pass http://$uri; }', /variable/, 'location / { proxy_pass http://localhost$request_uri; }'],
];

for (const [before, said, mended, toml] of mistakes) {
  test(`${before.replaceAll('\n', ' ')} is told of, and the advice works`, () => {
    assert.match(remarksOn(before, toml), said);
    assert.equal(remarksOn(mended, toml), '');
  });
}

test('ordinary files get no such warning', () => {
  for (const [cfg, toml] of [
    ['auth_basic_user_file htpasswd; location /a/ { auth_basic Staff; }'],
    [`location /a/ { satisfy any; allow 10.0.0.1; ${password} }`],
    [`location /a/ { ${password} } location ~ \\.css$ { auth_basic off; }`],
    [`${password} location = /robots.txt { allow all; } ${pasted}`],
    ['location /a/ { deny all; return 404; } location /b { deny 10.0.0.1; return 301 /c; }'],
    [`location /a/ { ${password} rewrite ^/a/(.*) /a/index.php?$1 last; }`, php],
    ['location / { if (!-e $request_filename) { rewrite ^ /index.php last; } }', php],
    ['location /wiki/ { rewrite ^ /index.php; } location /old/ { rewrite ^/old/(.*) /$1 permanent; }', php],
    ['location /a/ { if ($cookie_in = "") { rewrite ^ /login last; } }', php],
    ['location ^~ /a/ { } location /a/b/ { } location ~ ^/a/ { } location ~ ^/a/|^/c { }'],
    ['map $arg_a $b { Redirect 1; Header 2; } set $to @a; try_files $uri $to; location @a { return 410; }'],
    ['try_files $uri @app; location @app { }', service],
    [`location /uploads/ { location ~ \\.php$ { deny all; } } ${pasted}`],
    ['location / { rewrite ^ /index.html break; }', php],
    ['deny 10.0.0.1; location /a/ { allow 10.0.0.1; }'],
    ['location ~ /.well-known/acme-challenge { allow all; }'],
  ])
    assert.equal(remarksOn(cfg, toml), '', cfg);
  for (const name of readdirSync('test/fixtures/recipes')) {
    const text = readFileSync(`test/fixtures/recipes/${name}`, 'utf8').replace(/\w+\.test/g, 'a.test');
    assert.doesNotMatch(remarksOn(text), /never|do not hold|nobody|none is left/, name);
  }
});

test('a location that nothing reaches is told only that', () => {
  assert.doesNotMatch(remarksOn(`location staff/ { deny all; } ${pasted}`), /do not hold/);
});

test('a pattern that takes for ever costs the search for mistakes, and not the file', () => {
  assert.equal(remarksOn(`location /${'a'.repeat(60)}/ { deny all; } location ~ ^/(a+)+b { }`), '');
});
