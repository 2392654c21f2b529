import '../support/isolated.ts';
import { seededTests } from './seeded-tests.ts';

// For every jsite that this starts. The test itself has loaded the C library by now.
process.env.JSITE_NATIVE = '0';
await seededTests(3, (name) =>
  /(CGI|WSX) worker killed|worker sends|php-fpm|a service killed|^the supervisor killed|upgrade|run folder|few places/.test(
    name,
  ),
);
