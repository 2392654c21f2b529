// nginx fills $remote_user from any Authorization header. Programs may be told it only where the password was checked.
import { type Block, type Directive, has, named } from './model.ts';
import type { Row, SharedMaps } from './shared-maps.ts';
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

  function under(levels: Block[]): string {
    const realm = settingIn(levels, 'auth_basic') ?? 'off';
    if (realm === 'off' || settingIn(levels, 'auth_basic_user_file') === undefined) return '';
    isNeverSure ??= hasOpenSubrequests(server);
    if (isNeverSure || settingIn(levels, 'satisfy')?.toLowerCase() === 'any') return '';
    return realm.includes('$') ? maps.choose(realm, [['off', '']], '$remote_user') : '$remote_user';
  }
  return (levels) => {
    const [limit] = named(levels[0]?.block, 'limit_except');
    if (!limit) return under(levels);
    const methods = limit.args.map((method) => method.toUpperCase());
    const exempt = new Set(methods.includes('GET') ? [...methods, 'HEAD'] : methods);
    const rows = [...exempt].map((method): Row => [method, under(levels)]);
    return maps.choose('$request_method', rows, under([{ block: [], ...limit }, ...levels]));
  };
}
