// nginx fills $remote_user from any Authorization header. Programs may be told it only where the password was checked.
import { hash } from 'node:crypto';
import { block, type Directive, directive, named } from '../syntax/directive.ts';
import { type Scope, settingIn, within } from './scope.ts';
import { everyDirective } from './variables.ts';

/** Subrequests skip the password check, so one from a page that needs no password could bring any name. */
function hasOpenSubrequests(server: Directive[]): boolean {
  const all = everyDirective(server);
  const isOff = ({ args }: Directive) => args[0] === 'off';
  const mayBeOff = (each: Directive) => isOff(each) || Boolean(each.args[0]?.includes('$'));
  const hasOpenPages = named(server, 'auth_basic').length === 0 || named(all, 'auth_basic').some(mayBeOff);
  const subrequests = /^(ssi|add_(before|after)_body|auth_request|mirror|post_action)$/;
  return hasOpenPages && all.some((each) => subrequests.test(each.name) && !isOff(each));
}

/** Works out the value of REMOTE_USER for each of a server's locations. */
export class CheckedUser {
  readonly #maps = new Map<string, Directive>();
  readonly #isNeverSure: boolean;

  constructor(server: Directive[]) {
    this.#isNeverSure = hasOpenSubrequests(server);
  }

  /** Belongs beside the server. */
  get definitions(): Directive[] {
    return [...this.#maps.values()];
  }

  /** `scope` is the location's, and `own` its directives. */
  in(scope: Scope, own: Directive[]): string {
    const [limit] = named(own, 'limit_except');
    if (!limit) return this.#under(scope);
    const methods = limit.args.map((method) => method.toUpperCase());
    const exempt = new Set(methods.includes('GET') ? [...methods, 'HEAD'] : methods);
    return this.#choose(
      '$request_method',
      [...exempt],
      this.#under(scope),
      this.#under(within(scope, limit.block ?? [])),
    );
  }

  #under(scope: Scope): string {
    const realm = settingIn(scope, 'auth_basic') ?? 'off';
    const isOptional = this.#isNeverSure || settingIn(scope, 'satisfy')?.toLowerCase() === 'any';
    if (isOptional || realm === 'off' || !scope.has('auth_basic_user_file')) return '';
    return realm.includes('$') ? this.#choose(realm, ['off'], '', '$remote_user') : '$remote_user';
  }

  #choose(source: string, keys: string[], value: string, otherwise: string): string {
    if (value === otherwise) return value;
    const name = `$jsite_${hash('sha256', JSON.stringify([source, keys, value, otherwise])).slice(0, 24)}`;
    const rows = [directive('volatile'), ...keys.map((key) => directive(key, value)), directive('default', otherwise)];
    this.#maps.set(name, block('map', [source, name], rows));
    return name;
  }
}
