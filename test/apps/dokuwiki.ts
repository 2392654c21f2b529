import assert from 'node:assert/strict';
import { document, fieldIn } from './owner.ts';

export async function dokuwiki({ shell, write, jsite, visit, post, upload, assertOwns }) {
  // Debian's preload.php points at the host's own wiki. Without it DokuWiki uses conf/ beside its code.
  await shell(`tar -chC /usr/share/dokuwiki --exclude=testing --exclude=preload.php . | tar -xC site
    mkdir site/conf
    cd /etc/dokuwiki && cp *.conf dokuwiki.php license.php mediameta.php plugins*.php ~/site/conf && cd
    for folder in attic cache index locks log media media_attic media_meta meta pages tmp; do mkdir -p data/$folder; done`);
  const { stdout: hash } = await shell(`php -r 'echo password_hash("open sesame", PASSWORD_BCRYPT);'`);
  write({
    'site/conf/local.php': `<?php $conf['savedir'] = getenv('HOME') . '/data'; $conf['useacl'] = 1; $conf['superuser'] = 'admin'; $conf['updatecheck'] = 0;`,
    'site/conf/users.auth.php': `admin:${hash}:Admin:admin@dokuwiki.test:admin,user\n`,
    'site/conf/acl.auth.php': '* @ALL 1\n',
    'site.cfg': 'location ~ ^/(conf|bin|inc|vendor)/ { deny all; }',
    'site.toml': '[php]\n',
  });
  await jsite();

  assert.equal((await visit('/conf/users.auth.php')).status, 403);
  assert.equal((await visit('/')).headers.location, '/doku.php?id=start');
  await post('/doku.php', { do: 'login', u: 'admin', p: 'open sesame' });
  const editor = await visit('/doku.php?id=start&do=edit');
  assert.match(editor.text, /Logged in as/);
  const sectok = fieldIn(editor, 'sectok');
  await post('/doku.php', { id: 'start', sectok, 'do[save]': '1', wikitext: 'A **saved** page' });
  assertOwns('data/pages/start.txt');
  await upload('/lib/exe/mediamanager.php', { sectok, ns: '' }, ['upload', 'paper.pdf', document]);
  assertOwns('data/media/paper.pdf');

  await jsite('--restart');
  assert.match((await visit('/doku.php?id=start')).text, /A <strong>saved<\/strong> page/);
  assert.ok((await visit('/lib/exe/fetch.php?media=paper.pdf')).bytes.equals(document));
}
