export const defaultLocale = 'default';

/** `pt_BR.UTF-8` and `pt-br` both give `pt_BR`. Undefined for what is no locale. */
export function normalLocale(name: string): string | undefined {
  const bare = name.replace(/[.@].*/s, '');
  if (bare === defaultLocale || bare === 'C' || bare === 'POSIX') return defaultLocale;
  if (bare.length > 35 || !/^[a-z]{2,3}([_-][a-z\d]{2,8})*$/i.test(bare)) return undefined;
  const [language = '', ...rest] = bare.split(/[_-]/);
  return [language.toLowerCase(), ...rest.map((part) => part.toUpperCase())].join('_');
}

/** The locales to try for a colon-separated list: each, then its shorter forms, and last the default. */
export function fallbacksOf(locales: string): string[] {
  const chain = locales.split(':', 16).flatMap((name) => {
    const parts = normalLocale(name)?.split('_') ?? [];
    return parts.map((_, dropped) => parts.slice(0, parts.length - dropped).join('_'));
  });
  return [...chain, defaultLocale];
}
