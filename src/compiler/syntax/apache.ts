import type { Directive } from '../model.ts';

/** Apache's directives that owners paste, each with nginx's way to say it. */
const equivalents: [start: RegExp, advice: string][] = [
  [/^Redirect(Match|Permanent|Temp)?\b/i, '"rewrite ^/old$ /new permanent;"'],
  [
    /^Rewrite(Engine|Rule|Cond|Base)\b|^FallbackResource\b/i,
    '"rewrite ^/old/(.*) /new/$1 last;" or "try_files $uri /index.php;"',
  ],
  [/^(Order|Require)\b|^(Allow|Deny) from$/i, '"location /private/ { deny all; }"'],
  [/^Auth(Type|Name|UserFile)\b/i, '"auth_basic Staff; auth_basic_user_file htpasswd;"'],
  [/^ErrorDocument\b/i, '"error_page 404 /404.html;"'],
  [/^DirectoryIndex\b/i, '"index index.html;"'],
  [/^Options\b/, '"autoindex on;"'],
  [/^Header\b/, '"add_header X-Frame-Options DENY;"'],
  [/^Expires(Active|ByType|Default)\b/i, '"expires 7d;"'],
  [/^Add(Type|DefaultCharset)\b/i, '"types { text/plain log; } include mime.types;" or "charset utf-8;"'],
  [/^php_(admin_)?(value|flag)\b/i, '[php.ini] in site.toml'],
  [/^<(IfModule|Files|Directory|Location|VirtualHost|Limit)/i, '"location ~ \\.bak$ { deny all; }"'],
];

/** Apache's lines have no ";", so a directive is recognised by its first two words. */
export function faultAsApaches({ name, args }: Directive): string | undefined {
  const [, advice] = (args.length < 2 && equivalents.find(([start]) => start.test([name, ...args].join(' ')))) || [];
  return (
    advice &&
    `"${name.slice(0, 100)}" here is Apache's, and site.cfg takes nginx's directives. Use the like of ${advice}.`
  );
}
