import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { closingIn } from '../../src/planner/homes/htaccess.ts';
import { closedFolders } from '../../src/planner/homes/search-folders.ts';

const password = 'auth_basic Private; auth_basic_user_file htpasswd;';

test("what closes a whole folder is told in nginx's words", () => {
  for (const [text, rules] of Object.entries({
    'order deny,allow\r\ndeny from all\r\n': 'deny all;',
    '<IfModule mod_authz_core.c>\n  Require all denied\n</IfModule>': 'deny all;',
    '<Files "*">\nRequire all denied\n</Files>': 'deny all;',
    'RewriteEngine On\nRewriteRule .* - [F,L]': 'deny all;',
    'RedirectMatch 404 ^.*$': 'deny all;',
    'Deny from all\nAllow from 10.0.0.0/8 ::1 example.net;': 'allow 10.0.0.0/8; allow ::1; deny all;',
    'Require local': 'allow 127.0.0.1; allow ::1; deny all;',
    'AuthType Basic\nAuthUserFile /a\nRequire valid-user': password,
    'Require valid-user\nRequire ip ::1': `satisfy any; ${password} allow ::1; deny all;`,
  }))
    assert.deepEqual(closingIn(text), { rules, hasExceptions: false }, text);
  const text = 'Require all denied\n<FilesMatch "\\.css$">\nRequire all granted\n</FilesMatch>';
  assert.deepEqual(closingIn(text), { rules: 'deny all;', hasExceptions: true });
});

test('what leaves it open is passed over', () => {
  for (const text of [
    '# Deny from all',
    'Require valid-user\nAllow from all\nSatisfy any',
    'Order allow,deny\nDeny from 10.0.0.1\nAllow from all',
    '<IfModule a>\n<Files "a.log">\nRequire all denied\n</Files>\n</IfModule>',
    'RewriteCond %{HTTP_USER_AGENT} bot\nRewriteRule .* - [F]',
    'RewriteRule ^logs/ - [F]\nRedirectMatch 404 /\\.git',
    '<LimitExcept GET>\nDeny from all\n</LimitExcept>',
  ])
    assert.equal(closingIn(text), undefined, text);
});

test('the search takes the nearest folders first, ends at its limit, and follows no link', (t) => {
  const top = mkdtempSync(join(tmpdir(), 'htaccess-'));
  t.after(() => rmSync(top, { recursive: true }));
  for (const folder of ['a/b/c', 'logs', 'logs/old', '.git', 'pipe']) mkdirSync(join(top, folder), { recursive: true });
  for (const folder of ['a/b/c', 'logs', 'logs/old', '.git'])
    writeFileSync(join(top, folder, '.htaccess'), 'Deny from all');
  execFileSync('mkfifo', [join(top, 'pipe/.htaccess')]);
  symlinkSync('logs', join(top, 'link'));
  const found = (most) => [...closedFolders([top], most).keys()].map((folder) => folder.slice(top.length));
  assert.deepEqual([found(100), found(4)], [['/logs', '/a/b/c'], ['/logs']]);
});
