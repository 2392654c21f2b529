export const isPlainWord = (word: string) => /^[\w@:=,./-]+$/.test(word);

/** For commands that jsite prints for somebody to run. */
export const shellWord = (word: string) => (isPlainWord(word) ? word : `'${word.replaceAll("'", `'\\''`)}'`);
