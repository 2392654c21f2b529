import { accessSync, constants } from 'node:fs';
import { orNothing } from '../errors/or-nothing.ts';
import { readPart } from '../os/read-part.ts';
import type { Script } from './find-script.ts';
import { HttpError } from './http-error.ts';

function faultOf(start: string): string | undefined {
  if (start.startsWith('\x7fELF')) return undefined;
  if (/^(\ufeff|\ufffd{2})/.test(start)) return 'starts with a byte order mark: save it as UTF-8 without one';
  if (!start.startsWith('#!')) return 'has no #! line: start it with one, such as #!/bin/sh';
  const [line = ''] = start.split('\n');
  if (line.endsWith('\r')) {
    return `starts with ${line.trim()} followed by a carriage return: save it with Unix line ends`;
  }
  const [interpreter = ''] = line.slice(2).trim().split(/\s/);
  try {
    if (interpreter === '' || interpreter.startsWith('/')) accessSync(interpreter, constants.X_OK);
    return undefined;
  } catch {
    return `needs the interpreter "${interpreter}", which is missing or not executable: install it or mend the #! line`;
  }
}

/** Why the kernel will not run a file, which its own error codes do not tell. */
export function whyUnstartable({ file }: Script): string | undefined {
  // A binary may be executable without being readable.
  return orNothing(() => faultOf(readPart(file, 256).toString()));
}

export function checkStartable(script: Script): void {
  const fault = whyUnstartable(script);
  if (fault) throw new HttpError(502, `${script.label} ${fault}`);
}
