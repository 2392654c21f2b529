/**
 * What this build does otherwise than the last release, on purpose. Empty it at each release.
 * `at` has names of observations as compare.ts prints them, or patterns for several. `now` is what this build must give.
 */
export const differences: { at: (string | RegExp)[]; now: RegExp; reason: string }[] = [
  {
    at: [/^(plain|errors)\.test: http:\S*\/(cgi|wsx)\/none$/],
    now: /^404 text\/plain/,
    reason:
      'With no site.bin, a client that asked for no HTML got the page for browsers. Now every site answers alike.',
  },
  {
    at: [/^another (HOME|XDG_CONFIG_HOME): /],
    now: /^(exit 0|200 )/,
    reason: 'Without root, a missing default settings file stopped the start unless it lay in the home of the account.',
  },
  {
    at: ['alias.test: http://alias.test/r../plain.test/site/file.txt'],
    now: /^404 /,
    reason: "With no space after ^~, an alias led to a neighbour's files.",
  },
  {
    at: ["an owner's text that looks like a complaint of nginx's: # ls /tmp/kept"],
    now: /^exit 0/,
    reason: "Root deleted a file that an owner's words in nginx's log named.",
  },
  {
    at: ["an owner's text that names a line of the neighbour's: http://b.test/"],
    now: /^200 /,
    reason: "A site was set aside for a line number in its neighbour's words.",
  },
  {
    at: ['bare.test: http://bare.test/', 'bare.test: status'],
    now: /^301 |^serving at http:\/\/bare\.test/,
    reason: 'A name that a site had on one address alone fell to a neighbour on the others.',
  },
  {
    at: [/^new-log\.test: (status|# stat)/],
    now: /1 problems|^exit 1/,
    reason: "An owner's link made a file of root's in the log folder, which no quota counts.",
  },
  { at: [/^logs\.test: # stat .*nginx\.log/], now: /root 640/, reason: "Every user could read nginx's log." },
  {
    at: ['closed.test: http://closed.test/'],
    now: /^403 /,
    reason: 'A test for a file was false if its path had "..".',
  },
  {
    at: ['no-dots.test: status'],
    now: /1 warnings/,
    reason: "A rule closed a service's /.well-known/ with no warning.",
  },
  {
    at: [/^(proxy|php|front)\.test: http:\S*%0A/],
    now: /^200 /,
    reason: 'A path with a line break got 404 even where no file was to be opened for it.',
  },
  {
    at: [
      'plain.test: http://plain.test/empty/',
      'shut.test: http://shut.test/',
      /^(certbot|cors|mozilla|php|plain|spa)\.test: .*\.(php|PHP)$/,
      /^(owners|roots)-rules\.test: \S+\/(denied\/a\.txt|cgi\/shut(\/more)?)$/,
      /^no-dots\.test: \S+\/\.(env|well-known\/webfinger)$/,
      /^(certbot|dokuwiki|mozilla|spa)\.test: \S+\/wp-admin\/$/,
      /^dokuwiki\.test: \S+\/(\.htaccess|conf\/users\.php)$/,
      /^(laravel|wordpress)\.test: \S+\/\.(env|hidden|htaccess|gitignore\?raw)$/,
      /^wordpress\.test: \S+\/(\.well-known\/caldav|uploads\/evil\.php)$/,
    ],
    now: /^403 text\/html.*<title>403 Not allowed</,
    reason: "A 403 got nginx's bare page.",
  },
  {
    at: [
      'small.test: POST http://small.test/cgi/show?1001',
      /^(owners|roots)-rules\.test: POST \S+\/small\/$/,
      'other folders and settings: POST http://a.test:81/cgi/show',
    ],
    now: /^413 text\/html.*<title>413 Too large</,
    reason: "A 413 got nginx's bare page.",
  },
  {
    at: ['plain.test: http://plain.test/file.geojson'],
    now: /^200 application\/geo\+json /,
    reason: "Only the endings of nginx's own table, and a few more, had a type.",
  },
  {
    at: ['plain.test: http://plain.test/long.txt?via'],
    now: /^200 .* content-encoding: gzip /,
    reason: 'Nothing was compressed for a request that came through a CDN.',
  },
  {
    at: [
      /^(php|front|proxy)\.test: \S+\/(\.env|\.git\/config|a\/\.b\/c|%2eenv)$/,
      /^(owners|roots)-rules\.test: \S+\/passed\/\.x$/,
      /^(dokuwiki|nextcloud|spa)\.test: \S+\/(public\/\.env|\.htaccess)$/,
    ],
    now: /^200 .*(REQUEST_URI=|\/inner\/\.x|127\.0\.0\.1:3000|\| spa\.test$)/s,
    reason: 'A path with a dot name got 404 even where it was to go to an application.',
  },
  {
    at: [/^nextcloud\.test: \S+\/(wp-admin\/(index\.php)?|none\.php|uploads\/evil\.php|doku\.php|conf\/users\.php)$/],
    now: /SCRIPT_NAME=\/index\.php\n/,
    reason: 'A rewrite in a FastCGI location ran the script from before it, where nginx runs the new one.',
  },
  {
    at: ['alias.test: status'],
    now: /1 warnings/,
    reason: 'A site that served its own site.cfg got no warning.',
  },
];
