import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { until } from '../support/until.ts';
import { document, fieldIn } from './owner.ts';

const config = `<?php
define('DB_NAME', 'blog');
define('DB_USER', getenv('USER'));
define('DB_PASSWORD', '');
define('DB_HOST', 'localhost:' . getenv('HOME') . '/database/socket');
define('WP_HTTP_BLOCK_EXTERNAL', true);
$table_prefix = 'wp_';
require_once ABSPATH . 'wp-settings.php';
`;

/** The settings and the database's set-up are those of the manual. */
const [setUpDatabase, settings] = readFileSync('docs/php.md', 'utf8')
  .split('## WordPress')[1]
  .match(/(?<=```(sh|toml)\n).*?(?=```)/gs);

export async function wordpress({ shell, write, jsite, visit, post, upload, assertOwns }) {
  await shell(`cp -rL /usr/share/wordpress/* site\n${setUpDatabase}`);
  write({ 'site/wp-config.php': config, 'site.toml': settings });
  await jsite();

  await until(async () => (await visit('/wp-admin/install.php')).status === 200, 'the database');
  const password = 'open sesame';
  const installed = await post('/wp-admin/install.php?step=2', {
    weblog_title: 'Blog',
    user_name: 'admin',
    admin_password: password,
    admin_password2: password,
    admin_email: 'admin@wordpress.test',
  });
  assert.match(installed.text, /Success!/);
  assert.equal((await post('/wp-login.php', { log: 'admin', pwd: password })).status, 302);

  const _wpnonce = fieldIn(await visit('/wp-admin/options-permalink.php'), '_wpnonce');
  await post('/wp-admin/options-permalink.php', {
    _wpnonce,
    selection: '/%postname%/',
    permalink_structure: '/%postname%/',
  });
  const nonce = { _wpnonce: (await visit('/wp-admin/admin-ajax.php?action=rest-nonce')).text };
  const page = await post('/wp-json/wp/v2/pages', {
    ...nonce,
    title: 'News',
    content: 'A saved page',
    status: 'publish',
  });
  assert.equal(JSON.parse(page.text).link, 'http://wordpress.test/news/');
  const media = await upload('/wp-json/wp/v2/media', nonce, ['file', 'paper.pdf', document]);
  const { pathname } = new URL(JSON.parse(media.text).source_url);
  assertOwns(`site${pathname}`);

  await jsite('--restart', 'database');
  await until(async () => /A saved page/.test((await visit('/news/')).text), 'the page, from the restarted database');
  assert.ok((await visit(pathname)).bytes.equals(document));
}
