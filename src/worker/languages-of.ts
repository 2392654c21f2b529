const maxLanguages = 16;
/** gettext's names for the scripts and variants that browsers ask for. */
const modifiers = new Map([
  ['latn', '@latin'],
  ['cyrl', '@cyrillic'],
  ['valencia', '@valencia'],
]);

/** Turns Accept-Language into gettext's LANGUAGE: `en;q=0.5, pt-br` gives `pt_BR:en`. */
export function languagesOf(acceptLanguage: string): string {
  const wishes = acceptLanguage.split(',').flatMap((item) => {
    const [, tag, quality = '1'] = /^([a-z]{2,3}(?:-[a-z\d]{2,8})*)(?:\s*;\s*q=([\d.]+))?$/i.exec(item.trim()) ?? [];
    if (!tag || !(Number(quality) > 0)) return [];
    const [language, ...subtags] = tag.toLowerCase().split('-');
    const region = subtags.find((subtag) => /^([a-z]{2}|\d{3})$/.test(subtag));
    const [modifier = ''] = subtags.flatMap((subtag) => modifiers.get(subtag) ?? []);
    return { locale: `${language}${region ? `_${region.toUpperCase()}` : ''}${modifier}`, quality: Number(quality) };
  });
  const locales = wishes.sort((a, b) => b.quality - a.quality).map(({ locale }) => locale);
  return [...new Set(locales)].slice(0, maxLanguages).join(':');
}
