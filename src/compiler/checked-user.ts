// nginx fills $remote_user from any Authorization header. Programs may be told it only where the password was checked.
import { type Directive, named } from './model.ts';
import { SharedMaps } from './shared-maps.ts';
import { everyDirective } from './variables.ts';
import { type Scope, settingIn, within } from './visit.ts';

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
export class CheckedUser extends SharedMaps {
  readonly #isNeverSure: boolean;

  constructor(server: Directive[]) {
    super();
    this.#isNeverSure = hasOpenSubrequests(server);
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
    const rows = keys.map((key): [string, string] => [key, value]);
    return `$${this.define(source, [...rows, ['default', otherwise]])}`;
  }
}
