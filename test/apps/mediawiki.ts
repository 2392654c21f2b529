import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';

/** In the shape of MediaWiki's own recipe for short URLs, whose `rewrite` has no flag. */
const rules = String.raw`
location ~ ^/w/(index|load|api|thumb|opensearch_desc|rest|img_auth)\.php$ {
  include fastcgi_params;
  fastcgi_param SCRIPT_FILENAME $document_root$fastcgi_script_name;
  fastcgi_pass 127.0.0.1:9000;
}
location /w/images { }
location /w/images/deleted { deny all; }
location ~ ^/w/(data|includes|languages|maintenance|vendor)/ { deny all; }
location ~ ^/w/resources/(assets|lib|src) { try_files $uri =404; expires 7d; }
location /w/rest.php/ { try_files $uri $uri/ /w/rest.php?$query_string; }
location /wiki/ { rewrite ^/wiki/(?<pagename>.*)$ /w/index.php; }
location = / { return 301 /wiki/Main_Page; }
location / { return 404; }
`;

export async function mediawiki({ site, home, shell, write, jsite, visit, post, assertOwns }) {
  // Debian's links and settings lead to the host's own wiki.
  // The database lies in site/, so that only the rules keep it private.
  await shell(`mkdir site/w && cd site/w
    tar -cC /usr/share/mediawiki --anchored --exclude=./LocalSettings.php --exclude=./config --exclude='./extensions*' \\
      --exclude=./images --exclude=./includes/PlatformSettings.php . | tar -x
    mkdir extensions images
    php maintenance/install.php --dbtype sqlite --dbpath "$PWD/data" --dbname wiki --server http://${site} \\
      --scriptpath /w --skins Vector --pass 'open sesame 2026' Wiki Admin
    echo '$wgArticlePath = "/wiki/$1"; $wgUsePathInfo = true; $wgShowExceptionDetails = true;' >> LocalSettings.php`);
  write({ 'site.cfg': rules, 'site.toml': '[php]\n' });
  await jsite();

  assert.equal((await visit('/')).headers.location, '/wiki/Main_Page');
  const mainPage = await visit('/wiki/Main_Page');
  assert.match(mainPage.text, /MediaWiki has been installed/);
  const styles = await visit(
    /"stylesheet" href="(\/w\/load\.php[^"]*)/.exec(mainPage.text)[1].replaceAll('&amp;', '&'),
  );
  assert.match(`${styles.status} ${styles.headers['content-type']}`, /^200 text\/css/);
  assert.equal((await visit('/w/resources/assets/wiki.png')).status, 200);

  const [, secretKey] = /wgSecretKey = "(\w+)"/.exec(readFileSync(`${home}/site/w/LocalSettings.php`, 'utf8'));
  for (const path of ['/w/LocalSettings.php', '/w/LocalSettings.php/x'])
    assert.doesNotMatch((await visit(path)).text, new RegExp(`<\\?php|${secretKey}`), path);
  assertOwns('site/w/data/wiki.sqlite');
  for (const path of ['/w/data/wiki.sqlite', '/w/maintenance/install.php', '/w/images/deleted/x.png'])
    assert.equal((await visit(path)).status, 403, path);

  // The last two look like a dot file and a script, but name no file.
  for (const title of ['News', '.NET', 'Index.php']) {
    const text = `A '''saved''' page on ${title}`;
    // This is the token of every visitor who has not logged in.
    const saved = await post('/w/api.php', { action: 'edit', format: 'json', title, text, token: '+\\' });
    assert.equal(JSON.parse(saved.text).edit?.result, 'Success');
    assert.ok((await visit(`/wiki/${title}`)).text.includes(`A <b>saved</b> page on ${title}`), `/wiki/${title}`);
    const fromRest = await visit(`/w/rest.php/v1/page/${title}`);
    assert.equal(fromRest.status, 200, `/w/rest.php/v1/page/${title}`);
    assert.equal(JSON.parse(fromRest.text).source, text);
  }
}
