// Rule sets in the shapes of real recipes, the files that they serve, and requests for them. HOME stands for the home.
// A line that starts with `#[php]` is a comment to jsite. It tells a plain nginx what docs/php.md says of that setting.

const words = (text) => text.trim().split(/\s+/);
const lines = (...parts) => parts.flat(Infinity).filter(Boolean).join('\n');
const block = (head, ...rules) => `${head} {\n${lines(rules).replace(/^(?=.)/gm, '  ')}\n}`;
const implied = (...rules) => lines(rules).replace(/^/gm, '#[php] ');

const prefixes = ['', '/a', '/b'];
const inEachFolder = words(`
  index.php info.php doku.php remote.php staff.php tried.php old.phtml index.html page.html gone.html style.css café.html
  .env .git/config .hidden/run.php .well-known/security.txt .config/open.html docs/index.html docs/.htaccess
  bare/logo.png blog/index.php w/index.php w/rest.php w/LocalSettings.php w/images/logo.png lib/exe/fetch.php
  conf/users.php data/start.html uploads/evil.php uploads/logo.png admin/index.php admin/notes.html admin/.env
  priv/p.php priv/file.html assets/app.js assets/tool.php assets/.map src/shown.php forms/send.php forms/form.html`);

/** From the home. */
export const fileNames = [
  ...prefixes.flatMap((p) => inEachFolder.map((name) => `site${p}/${name}`)),
  ...words('tool.php index.html page.html .env').map((name) => `shared/${name}`),
];
/** Only asked for where a location names them. */
export const shownOnPurpose = /\/(\.config|src)\//;

const scriptNames = inEachFolder
  .filter((name) => /^[^.].*\.php$/.test(name))
  .map((name) => name.replaceAll('.', '\\.'));
/** Two values for SCRIPTS in a `#[php]` line. */
export const anyScript = String.raw`\.php(/|$)`;
export const existingScript = `^(${prefixes.join('|')})/(${scriptNames.join('|')})(/|$)`;

const pass = 'fastcgi_pass unix:/run/php/php-fpm.sock;';
const split = String.raw`fastcgi_split_path_info ^(.+?\.php)(/.*)$;`;
const passAs = (file) => `include fastcgi_params; fastcgi_param SCRIPT_FILENAME ${file}; ${pass}`;
const passScript = passAs('$document_root$fastcgi_script_name');
const pathInfo = `${split} set $path_info $fastcgi_path_info; fastcgi_param PATH_INFO $path_info;`;
const password = 'auth_basic Staff; auth_basic_user_file HOME/htpasswd;';
export const echoPort = 3000;
const echo = `http://127.0.0.1:${echoPort}`;

/** The words that shapes are written in, for one way of running PHP and the prefix `p`. */
function wordsFor({ pick }, { pasted, php, fallback }, p) {
  const orElse = fallback ? '/index.php$is_args$args' : '=404';
  const run = `${pathInfo} try_files $fastcgi_script_name ${orElse}; ${passScript}`;
  const fallingBack = fallback && `try_files $uri $uri/ ${orElse};`;

  /** A location, with the fallback where docs/php.md says that it holds. */
  function at(match, ...rules) {
    const ownPlans = match === '/' ? /try_files|_pass/ : /try_files|_pass|alias|root |error_page 404/;
    const own = rules.flat().filter((rule) => rule && !/^(#\[php\] )?location/.test(rule));
    const fallsBack = fallback && !/^[~@]/.test(match) && !ownPlans.test(own.join());
    return block(`location ${match}`, rules, fallsBack && implied(fallingBack));
  }
  const impliedScripts = (...rules) => php && implied(`location ~ SCRIPTS { ${[...rules, run].join(' ')} }`);
  const pastedScripts = (...rules) =>
    pick([
      () => at(String.raw`~ \.php$`, rules, `include snippets/fastcgi-php.conf; ${pass}`),
      () => at(String.raw`~ \.php$`, rules, `try_files $uri =404; ${passScript}`),
      () => at(String.raw`~ \.php$`, rules, `include fastcgi.conf; ${pass}`),
      () => at(String.raw`~ \.php(/|$)`, rules, `include snippets/fastcgi-php.conf; ${pass}`),
      () =>
        at(
          String.raw`~ [^/]\.php(/|$)`,
          rules,
          `${split} if (!-f $document_root$fastcgi_script_name) { return 404; }`,
          `fastcgi_param PATH_INFO $fastcgi_path_info; ${passScript}`,
        ),
    ])();
  return {
    p,
    pick,
    pasted,
    php,
    at,
    run,
    fallingBack,
    impliedScripts,
    pastedScripts,
    /** For a location whose rules must hold for its scripts too. `rules` are those that nginx does not hand down. */
    scripts: (...rules) => [pasted && pastedScripts(...rules), impliedScripts(...rules)],
    maybe: (...rules) => pick([lines(rules), '']),
    flag: () => pick([' last', ' last', '', '', ' break', ' redirect', ' permanent']),
    inward: () => pick([' last', '']),
    named: (name) => `@${name}${p.slice(1)}`,
  };
}

// A shape gives its rules, and the paths that are worth asking for beside the usual ones.

const phpApplications = {
  wordpress: ({ p, at, pick, maybe, pasted, pastedScripts }) => [
    [
      maybe(at(`~ ^${p}/(.*/)?\\.(?!well-known)`, 'deny all;')),
      at(`${p}/`, `try_files $uri $uri/ ${p}/index.php${pick(['?$args', '$is_args$args', '?q=$uri&$args', ''])};`),
      `rewrite ^${p}/blog$ $scheme://$host$uri/ permanent;`,
      pasted && pastedScripts(),
      maybe(at(`~* ^${p}/.*\\.(css|png)$`, 'expires max; log_not_found off;')),
    ],
  ],
  mediawiki: ({ p, at, inward, pasted, pastedScripts }) => [
    [
      pasted && at(`~ ^${p}/w/(index|rest)\\.php$`, passScript),
      at(`${p}/w/images`, ''),
      at(`${p}/w/rest.php/`, `try_files $uri $uri/ ${p}/w/rest.php?$query_string;`),
      at(`${p}/wiki/`, `rewrite ^${p}/wiki/(?<pagename>.*)$ ${p}/w/index.php${inward()};`),
      at(`= ${p}/`, `return 301 ${p}/wiki/Main_Page;`),
      pasted && at(`${p}/blog/`, pastedScripts()),
    ],
    '/wiki/Main_Page /wiki/.NET /wiki/Index.php /wiki/A/b.c /wiki/A%26B /w/ /w/images/logo.png /w/LocalSettings.php',
    pasted && '/w/rest.php/v1/page/.NET',
  ],
  drupal: ({ p, at, pick, flag, named, pasted }) => [
    [
      at(`~ ^${p}/.*\\..*/.*\\.php$`, 'return 403;'),
      at(`${p}/`, `try_files $uri ${pick([named('rewrite'), `${p}/index.php?$query_string`])};`),
      at(
        named('rewrite'),
        `rewrite ${pick([`^ ${p}/index.php`, `^${p}/(.*)$ ${p}/index.php?q=$1`])}${pick(['', flag()])};`,
      ),
      at(`~ ^${p}/bare/`, `try_files $uri ${named('rewrite')};`),
      pasted && at(`~ '\\.php$|^${p}/info.php'`, `${pathInfo} try_files $fastcgi_script_name =404;`, passScript),
    ],
    '/node/1 /bare/none.png',
  ],
  laravel: ({ p, at, maybe, pasted }) => [
    [
      at(`${p}/`, `try_files $uri $uri/ ${p}/index.php?$query_string;`),
      at(`= ${p}/favicon.ico`, 'access_log off; log_not_found off;'),
      !p && maybe('error_page 404 /index.php;'),
      pasted && at(`~ ^${p}/index\\.php(/|$)`, passAs('$realpath_root$fastcgi_script_name')),
      maybe(at(String.raw`~ /\.(?!well-known).*`, 'deny all;')),
    ],
    '/favicon.ico',
  ],
  dokuwiki: ({ p, at, named, inward, pasted }) => [
    [
      at(`~ ^${p}/(conf/|bin/|install.php)`, 'deny all;'),
      at(`~ ^${p}/data/`, 'internal;'),
      at(`${p}/`, 'index doku.php;', `try_files $uri $uri/ ${named('doku')};`),
      at(
        named('doku'),
        `rewrite ^${p}/_media/(.*) ${p}/lib/exe/fetch.php?media=$1 last;`,
        `rewrite ^${p}/_export/([^/]+)/(.*) ${p}/doku.php?do=export_$1&id=$2 last;`,
        `rewrite ^${p}/(.*) ${p}/doku.php?id=$1&$args${inward()};`,
      ),
      pasted && at(String.raw`~ \.php$`, `try_files $uri $uri/ ${p}/doku.php;`, passScript),
    ],
    '/wiki:start /_media/a%20b.png /_export/raw/.start /conf/users.php /conf/users.php/x /data/start.html',
  ],
  roundcube: ({ p, at, pasted, pastedScripts }) => [
    [
      at(`~ ^${p}/(README|conf|data)(/|$)`, 'deny all;'),
      at(`${p}/`, 'try_files $uri $uri/ =404;'),
      `rewrite "^${p}/[a-f0-9]{16}/(.*)" ${p}/$1;`,
      pasted && pastedScripts(),
    ],
    '/README /conf/users.php /0123456789abcdef/ /0123456789abcdef/style.css /0123456789abcdef/.env',
  ],
  htaccess: ({ p, at, pick, flag, pasted, pastedScripts }) => {
    const target = pick(['/index.php', '/index.php?q=$1', '/index.php?q=$1?', '/index.php/$1']);
    const rule = block(`if (${pick(['!-e', '!-f'])} $request_filename)`, `rewrite ^${p}/(.*)$ ${p}${target}${flag()};`);
    return [[pick([at(`${p}/`, rule), at(`${p}/`, rule), rule]), pasted && pastedScripts()]];
  },
  errorPage: ({ p, at, pick, named, inward, pasted, pastedScripts }) => [
    [
      at(`${p}/`, `error_page 404 ${pick([`= ${named('front')}`, `= ${p}/index.php?q=$uri`, `${p}/index.php`])};`),
      at(named('front'), pasted ? passAs(`$document_root${p}/index.php`) : `rewrite ^ ${p}/index.php${inward()};`),
      pasted && pastedScripts(),
    ],
  ],
  noRules: ({ pasted, pastedScripts }) => [[pasted && pastedScripts()]],
};

/** It needs its own PHP location, ahead of the one for assets. */
const nextcloud = ({ p, at }) => [
  [
    at(
      `^~ ${p}/.well-known`,
      at(`= ${p}/.well-known/caldav`, `return 301 ${p}/remote.php/dav/;`),
      at(`${p}/.well-known/security`, 'try_files $uri $uri/ =404;'),
      `return 301 ${p}/index.php$request_uri;`,
    ),
    at(`~ ^${p}/(?:conf|lib|data)(?:$|/)`, 'return 404;'),
    at(`~ ^${p}/(?:\\.|occ)`, 'return 404;'),
    at(
      `~ ^${p}/.*\\.php(?:$|/)`,
      `rewrite ^${p}/(?!index|remote|info) ${p}/index.php$request_uri;`,
      `${pathInfo} try_files $fastcgi_script_name =404;`,
      `fastcgi_intercept_errors on; ${passScript}`,
    ),
    at(`~ ^${p}/.*\\.(?:css|png)$`, `try_files $uri ${p}/index.php$request_uri;`, 'add_header Cache-Control public;'),
    at(`${p}/remote`, `return 301 ${p}/remote.php$request_uri;`),
    at(`${p}/`, `try_files $uri $uri/ ${p}/index.php$request_uri;`),
  ],
  '/remote.php/dav/.hidden /remote.php/dav/a.css /remote.php/dav/a.php /remote/x /.well-known/caldav /conf/users.php',
];

const otherApplications = {
  rails: ({ p, at, pick, named }) => {
    const tries = `try_files ${pick(['$uri', '$uri/index.html $uri', '$uri $uri.html'])} ${named('app')};`;
    const app = at(named('app'), `proxy_pass ${echo}; proxy_set_header Host $http_host; proxy_redirect off;`);
    return [[p ? at(`${p}/`, tries) : pick([at('/', tries), tries]), app], '/page'];
  },
  singlePage: ({ p, at, pick, maybe }) => [
    [
      at(`${p}/`, pick([`try_files $uri $uri/ ${p}/index.html;`, `try_files $uri $uri.html ${p}/index.html =404;`])),
      maybe(at(`= ${p}/index.html`, 'add_header Cache-Control no-store;')),
    ],
    '/page',
  ],
  staticPages: ({ p, at, pick }) => [[at(`${p}/`, `error_page 404 ${pick(['', '=200 '])}${p}/gone.html;`)]],
};

const gitea = ({ p, at }) => [
  [at(`${p}/`, 'rewrite ^ $request_uri;', `rewrite ^${p}(/.*) $1 break;`, `proxy_pass ${echo}$uri;`)],
  '/ann/repo/src/.gitignore /ann/repo/src/a%2Fb.php',
];

/** What owners add to a recipe. */
const additions = {
  password: ({ p, at, pick, scripts }) => [
    [at(`${pick(['', '^~ '])}${p}/admin/`, password, scripts())],
    '/admin /admin/ /admin/index.php /admin/index.php/x /admin/notes.html /admin/none /admin/none.php /admin/.env',
  ],
  passwordForOne: ({ p, run, php, pasted }) => [
    [
      (pasted || php) && block(`location = ${p}/staff.php`, password, pasted ? passScript : implied(run)),
      php && implied(`location ~ ^${p}/staff\\.php/ { ${password} ${run} }`),
    ],
    '/staff.php /staff.php/x //staff.php /staff%2ephp',
  ],
  closed: ({ p, at, pick, scripts }) => {
    const rule = pick(['internal;', 'internal;', 'deny all;', 'return 410;']);
    return [
      [
        at(`${pick(['', '^~ '])}${p}/priv/`, rule, scripts(rule)),
        at(`= ${p}/inside`, `rewrite ^ ${p}/priv/p.php last;`),
      ],
      '/priv/p.php /priv/p.php/x /priv/file.html /priv/none /inside',
    ];
  },
  uploads: ({ p, at, php }) => [
    [at(`~* ^${p}/uploads/.*\\.php$`, 'deny all;'), php && implied(at(`~ ^${p}/uploads/.*\\.php/`, 'deny all;'))],
    '/uploads/evil.php /uploads/evil.php/x /uploads/logo.png /uploads/logo.png/x.php',
  ],
  readOnly: ({ p, at, scripts }) => {
    const rule = 'limit_except GET { deny all; }';
    return [[at(`${p}/forms/`, rule, scripts(rule))], '/forms/send.php /forms/send.php/x /forms/form.html /forms/none'];
  },
  assets: ({ p, at, pick, maybe, impliedScripts }) => [
    [
      at(
        `^~ ${p}/assets/`,
        `expires 1y; add_header X-Rule assets${pick(['', ' always'])};`,
        maybe('try_files $uri =404;'),
        impliedScripts('expires off;'),
      ),
    ],
    '/assets/app.js /assets/none.js /assets/tool.php /assets/.map /assets/.none /assets/',
  ],
  alias: ({ p, at, pick, maybe, php, pasted }) => [
    [
      at(
        `${pick(['', '^~ '])}${p}/tools/`,
        'alias HOME/shared/;',
        maybe('try_files $uri $uri/ =404;'),
        maybe(at(String.raw`~ \.html$`, 'expires 1h;')),
        pasted ? at(String.raw`~ \.php$`, passAs('$request_filename')) : '',
        php &&
          implied(
            `location ~ ^${p}/tools/(tool\\.php)(/|$) { alias HOME/shared/$1; ${pathInfo} ${passAs('HOME/shared/tool.php')} }`,
          ),
      ),
    ],
    '/tools /tools/ /tools/page.html /tools/tool.php /tools/tool.php/x /tools/none.php /tools/.env /tools/.none',
  ],
  // Locations for scripts that do not run them. Without [php], they would ask for the source to be sent.
  forgetful: ({ p, at, php }) => [
    [
      php && at(`= ${p}/tried.php`, 'try_files $uri =404;'),
      php && at(`^~ ${p}/kit/`, 'alias HOME/shared/;', at(String.raw`~ \.php$`, 'client_max_body_size 1m;')),
    ],
    '/tried.php /kit/tool.php /kit/page.html',
  ],
  captures: ({ p, at, pick, flag }) => [
    [
      at(
        `~ ^${p}/v\\d+/(.+)\\.(html|css)$`,
        `try_files ${p}/$1.$2 ${pick(['=404', `${p}/index.php?name=$1&type=$2`])};`,
      ),
      at(`~ ^${p}/get/(?<wanted>[^.]*\\.?\\w+)$`, `try_files ${p}/$wanted ${p}/docs/$wanted =404;`),
      at(`~ ^${p}/user/(\\w+)/(\\w+)$`, `add_header X-Rule $2; try_files $uri ${p}/info.php?user=$1&tab=$2;`),
      at(`${p}/old/`, `rewrite ^${p}/old/(.*)$ ${p}/$1${flag()};`),
    ],
    `/v2/page.html /v2/none.css /v2/caf%C3%A9.html /get/page.html /get/.env /get/.htaccess /get/old.phtml /get/none
     /user/ann/posts /old/page.html /old/docs/ /old/.env /old/.none /old/a%20b /old/old.phtml`,
  ],
  returns: ({ p, at }) => [
    [
      at(`= ${p}/ping`, 'add_header X-Rule ping; return 204;'),
      at(`${p}/moved/`, 'return 301 https://example.net$request_uri;'),
      at(`~ ^${p}/go/(\\w+)$`, `if ($arg_a) { return 302 ${p}/$1?from=$arg_a; }`, 'return 410;'),
    ],
    '/ping /moved/a%20b /moved/.none /go/there /go/there?a=1',
  ],
  proxy: ({ p, at, pick, maybe }) => [
    [
      at(
        `${pick(['', '^~ '])}${p}/api/`,
        maybe(`limit_except GET { ${password} }`),
        pick([
          `proxy_pass ${echo};`,
          `proxy_pass ${echo}/v1/;`,
          `rewrite ^${p}/api(/.*)$ $1 break; proxy_pass ${echo};`,
        ]),
      ),
    ],
    '/api /api/users /api/.gitignore /api/none.php /api/a%2Fb%20c',
  ],
  shown: ({ p, at, php }) => [
    [at(`^~ ${p}/.config/`, ''), !php && at(`^~ ${p}/src/`, at(String.raw`~ \.php$`, 'default_type text/plain;'))],
    '/.config/open.html /.config/none',
    !php && '/src/shown.php',
  ],
};

const usualPaths = words(`
  / /page.html /style.css /caf%C3%A9.html /docs /docs/ /bare/ /blog /blog/ /none /none/ /2026/a.b/c /none.css /page.html/x
  /index.php /info.php /info.php/more/x /info.php/ /index.php/a%20b /index.php/.NET /info.php/none.php /info%2ephp
  /docs/../info.php /none.php /none.php/x /docs/none.php /a%20b+c /a%3Fb%26c /100%25 /a%2Fb /.none /wiki2/.NET /x/.y/z
  /.env /%2eenv /.git /.git/ /.git/config /.git/none /docs/.htaccess /.hidden/run.php /old.phtml /none.phtml
  /.well-known/security.txt /.well-known/none`);

/** Every application that this way of running PHP can serve. */
export function applicationsFor({ pasted, php }) {
  return Object.values({
    ...((pasted || php) && phpApplications),
    ...(pasted && { nextcloud }),
    ...(!pasted && otherApplications),
    ...(!pasted && !php && { gitea }),
  });
}

/** The rules of one server, with each of `applications` under a prefix of its own, and its requests. */
export function randomServer(random, way, applications) {
  const { pick, shuffled } = random;
  const used = applications.length > 1 ? prefixes : [pick(['', '', '/a'])];
  const make = (shape, p, usual = []) => {
    const [rules, ...own] = shape(wordsFor(random, way, p));
    return { rules, paths: [...usual, ...own.filter(Boolean).flatMap(words)].map((path) => p + path) };
  };
  const added = shuffled(Object.values(additions)).slice(0, 2 + 2 * applications.length);
  const parts = [
    ...added.map((shape) => make(shape, pick(used))),
    ...applications.map((shape, n) => make(shape, used[n], usualPaths)).reverse(),
  ];
  const { maybe, impliedScripts, fallingBack } = wordsFor(random, way, '');
  const own = lines(parts.map(({ rules }) => rules));
  const rules = lines(
    way.pasted && 'index index.php index.html;',
    way.php && !way.pasted && implied(`index index.php index.html${way.fallback ? ' /index.php' : ''};`),
    maybe(`add_header X-Site all${pick(['', ' always'])};`),
    own,
    fallingBack && !/^(location \/ |try_files)/m.test(own) && implied(`location / { ${fallingBack} }`),
    impliedScripts(),
  );
  const requests = parts
    .flatMap(({ paths }) => paths)
    .map((path) => ({
      method: pick(['GET', 'GET', 'GET', 'HEAD', 'POST']),
      path: path + (path.includes('?') ? '' : pick(['', '', '?a=1&b=%2F+c', '?x.php', '?'])),
      withPassword: pick([true, false]),
    }));
  return { rules, requests };
}
