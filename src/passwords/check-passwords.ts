// nginx computes the hash at each request, and meanwhile its worker serves nobody else.
import { wideEncoding } from '../settings/decode-text.ts';

const mostBcryptCost = 10;
const mostShaRounds = 50_000;

/** nginx's own schemes, MD5, DES, SHA-2 at its usual rounds, and yescrypt up to its usual cost. */
const cheap = /^(\$(apr1|1)\$|\{(PLAIN|SHA|SSHA)\}|[./\dA-Za-z]{13}$|\$[56]\$(?!rounds=)|\$g?y\$j[7-9][5T]\$)/;

/** Windows' editors put it first, where nginx would take it for a part of the first name. */
const utf8Bom = /^\xef\xbb\xbf/;

/** Browsers send names and passwords as UTF-8, and nginx compares bytes. So only UTF-16 is converted, and no code page. */
function withoutUtf16(raw: string): string {
  const bytes = Buffer.from(raw, 'latin1');
  const encoding = wideEncoding(bytes);
  return encoding ? Buffer.from(new TextDecoder(encoding).decode(bytes)).toString('latin1') : raw.replace(utf8Bom, '');
}

function faultOf(hash: string): string | undefined {
  if (cheap.test(hash)) return undefined;
  const cost = /^\$2[abxy]\$(\d\d)\$/.exec(hash)?.[1];
  if (cost) return Number(cost) > mostBcryptCost ? `its bcrypt cost is over ${mostBcryptCost}` : undefined;
  const rounds = /^\$[56]\$rounds=(\d+)\$/.exec(hash)?.[1];
  if (rounds) return Number(rounds) > mostShaRounds ? `its hash has over ${mostShaRounds} rounds` : undefined;
  return 'it is not a name, a colon and a hash whose cost jsite knows to be low';
}

/** Takes the file's bytes as Latin-1. The warning quotes no line, since more people can read the logs. */
export function checkPasswords(text: string, file: string): { kept: string; warning?: string } {
  const kept: string[] = [];
  const faults: string[] = [];
  const seen = new Set<string>();
  for (const [index, line] of withoutUtf16(text)
    .split(/\r\n?|\n/)
    .entries()) {
    const [user = '', written = ''] = line.split(':');
    // A blank may end a password, but never a hash.
    const hash = written.startsWith('{PLAIN}') ? written : written.trimEnd();
    // nginx heeds only a user's first line, so a later one must not take a refused one's place.
    if (line.trim() === '' || line.startsWith('#') || seen.has(user)) continue;
    seen.add(user);
    const fault = faultOf(hash);
    if (fault) faults.push(`${file}:${index + 1}: this line lets nobody in, since ${fault}.`);
    else kept.push(`${user}:${hash}\n`);
  }
  const others = faults.length > 1 ? ` So it is with ${faults.length - 1} more.` : '';
  const warning = faults[0] && `${faults[0]}${others} Make a new hash with "openssl passwd -6" or "htpasswd -B".`;
  return { kept: kept.join(''), warning };
}
