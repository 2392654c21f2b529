const unprintable = /[\p{Cc}\p{Zl}\p{Zp}\p{Bidi_Control}]/gu;

/** Makes outside text safe for one line of a log or terminal, by spelling out its control characters. */
export function printable(text: string): string {
  return text.replace(unprintable, (character) => {
    if (character === '\t') return character;
    const code = character.charCodeAt(0);
    return code > 0xff ? `\\u${code.toString(16).padStart(4, '0')}` : `\\x${code.toString(16).padStart(2, '0')}`;
  });
}
