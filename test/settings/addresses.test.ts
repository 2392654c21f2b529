import assert from 'node:assert/strict';
import { isIP } from 'node:net';
import { test } from 'node:test';
import fc from 'fast-check';
import { UsageError } from '../../src/errors/failure.ts';
import { parseAddresses, serialiseAddress } from '../../src/settings/addresses.ts';

test('any word is refused as wrong usage, or gives endpoints that read back the same', () => {
  const part = fc.constantFrom(
    'http://',
    'https://',
    '*',
    'localhost',
    '127.0.0.1',
    '1.2.3.4',
    '[::]',
    '[0::1]',
    '[',
    ']',
    ':',
    ':80',
    ':443',
    ':8443',
    ':0',
    '99999',
    ';',
    ' ',
  );
  const holds = (parts) => {
    let endpoints;
    try {
      endpoints = parseAddresses([parts.join('')]);
    } catch (error) {
      return error instanceof UsageError;
    }
    return endpoints.every((endpoint) => {
      const [again] = parseAddresses([`http://${serialiseAddress(endpoint)}`]);
      return isIP(endpoint.host) && again.host === endpoint.host && again.port === endpoint.port;
    });
  };
  fc.assert(fc.property(fc.array(part, { maxLength: 3 }), holds), { seed: 3, numRuns: 3000 });
});

test('one port speaks one protocol', () => {
  assert.throws(() => parseAddresses(['*:8443', 'http://[::1]:8443']), /both HTTP and HTTPS/);
});
