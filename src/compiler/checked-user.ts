// nginx fills $remote_user from any Authorization header. Programs may be told it only where the password was checked.
import { type Block, type Directive, has, named } from './model.ts';
import type { SharedMaps } from './shared-maps.ts';
import { everyDirective, settingIn } from './visit.ts';

/** Subrequests skip the password check, so one from a page that needs no password could bring any name. */
function hasOpenSubrequests(server: Directive[]): boolean {
  const all = everyDirective(server);
  const isOff = ({ args }: Directive) => args[0] === 'off';
  const mayBeOff = (each: Directive) => isOff(each) || Boolean(each.args[0]?.includes('$'));
  const hasOpenPages = !has(server, 'auth_basic') || named(all, 'auth_basic').some(mayBeOff);
  return hasOpenPages && !named(all, /^(ssi|add_(before|after)_body|auth_request|mirror|post_action)$/).every(isOff);
}

/** Returns the function that gives the value of REMOTE_USER in a location of this server. */
export function checkedUser(server: Directive[], maps: SharedMaps): (levels: Block[]) => string {
  let isNeverSure: boolean | undefined;

  function choose(source: string, keys: string[], value: string, otherwise: string): string {
    const rows = keys.map((key): [string, string] => [key, value]);
    return value === otherwise ? value : `$${maps.define(source, [...rows, ['default', otherwise]])}`;
  }
  function under(levels: Block[]): string {
    const realm = settingIn(levels, 'auth_basic') ?? 'off';
    if (realm === 'off' || settingIn(levels, 'auth_basic_user_file') === undefined) return '';
    isNeverSure ??= hasOpenSubrequests(server);
    if (isNeverSure || settingIn(levels, 'satisfy')?.toLowerCase() === 'any') return '';
    return realm.includes('$') ? choose(realm, ['off'], '', '$remote_user') : '$remote_user';
  }
  return (levels) => {
    const [limit] = named(levels[0]?.block, 'limit_except');
    if (!limit) return under(levels);
    const methods = limit.args.map((method) => method.toUpperCase());
    const exempt = new Set(methods.includes('GET') ? [...methods, 'HEAD'] : methods);
    return choose('$request_method', [...exempt], under(levels), under([{ block: [], ...limit }, ...levels]));
  };
}
