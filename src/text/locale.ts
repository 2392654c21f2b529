const defaultLocale = 'default';

/** `pt_BR.UTF-8` and `pt-br` both give `pt_BR`, and `sr.UTF-8@Latin` gives `sr@latin`. Undefined for what is no locale. */
export function normalLocale(name: string): string | undefined {
  const bare = name.replace(/[.@].*/s, '');
  if (bare === defaultLocale || bare === 'C' || bare === 'POSIX') return defaultLocale;
  if (bare.length > 35 || !/^[a-z]{2,3}([_-][a-z\d]{2,8})*$/i.test(bare)) return undefined;
  const [language = '', ...rest] = bare.split(/[_-]/);
  // `@euro` only chooses a character set.
  const [modifier = ''] = /@(?!euro\b)[a-z\d]{1,32}/.exec(name.toLowerCase()) ?? [];
  return [language.toLowerCase(), ...rest.map((part) => part.toUpperCase())].join('_') + modifier;
}

/**
 * The locales to try for a colon-separated list: each, then its shorter forms, and last the default. As in gettext, a
 * modifier counts for more than a country: `sr_RS@latin`, `sr@latin`, `sr_RS`, `sr`.
 */
export function fallbacksOf(locales: string): string[] {
  const chain = locales.split(':', 16).flatMap((name) => {
    const [bare, modifier] = normalLocale(name)?.split('@') ?? [];
    const parts = bare?.split('_') ?? [];
    const forms = parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('_'));
    return modifier ? [...forms.map((form) => `${form}@${modifier}`), ...forms] : forms;
  });
  return [...chain, defaultLocale];
}
