// `npm run apps`, as root: real applications from Debian's packages, each set up by a site's owner with no help from root.
import './share.ts';
import '../support/isolated.ts';
import assert from 'node:assert/strict';
import { chmodSync, mkdirSync } from 'node:fs';
import { after, before, describe, test } from 'node:test';
import { daemons, jsiteOk } from '../support/jsite.ts';
import { dokuwiki } from './dokuwiki.ts';
import { mediawiki } from './mediawiki.ts';
import { newOwner } from './owner.ts';
import { express, flask } from './servers.ts';
import { wordpress } from './wordpress.ts';

const applications = { dokuwiki, mediawiki, wordpress, flask, express };
const owners = Object.fromEntries(Object.keys(applications).map((name) => [name, newOwner(name)]));

// Debian's PHP makes this folder when it is installed.
mkdirSync('/var/lib/php/sessions', { recursive: true });
chmodSync('/var/lib/php/sessions', 0o1733);

describe('real applications', { concurrency: true }, () => {
  before(() => jsiteOk(['127.0.0.1']));
  for (const [name, setUpAndUse] of Object.entries(applications))
    test(name, (t) =>
      setUpAndUse(owners[name]).catch((error) => {
        t.diagnostic(owners[name].lastWords());
        throw error;
      }),
    );
  after(async () => {
    await jsiteOk(['-q']);
    assert.deepEqual(daemons(), []);
  });
});
