import { parseArgs } from 'node:util';
import { UsageError } from '../errors/failure.ts';
import { type FlagName, flagList } from './flags.ts';

/** The flags with their values, which for a bare one is empty, and the other words. */
export function readFlags(words: string[]) {
  const known = new Map(flagList);
  const options = Object.fromEntries(
    flagList.map(([name, { short, value, optional }]) => [
      name,
      { type: value && !optional ? 'string' : 'boolean', ...(short && { short }) } as const,
    ]),
  );
  const { tokens } = parseArgs({ args: words, options, strict: false, tokens: true });
  const values = new Map<FlagName, string>();
  const positionals: string[] = [];
  for (let token = tokens.shift(); token; token = tokens.shift()) {
    if (token.kind === 'positional') positionals.push(token.value);
    if (token.kind !== 'option') continue;
    const { name, rawName, inlineValue } = token;
    const flag = known.get(name);
    let { value } = token;
    const [next] = tokens;
    if (!flag) throw new UsageError(`There is no option ${rawName}. "jsite -h" lists them.`);
    if (!flag.value) {
      if (value !== undefined) throw new UsageError(`${rawName} takes no value. Leave out "=${value}".`);
    } else if (!flag.optional) {
      if (!value || (value.startsWith('-') && !inlineValue))
        throw new UsageError(`${rawName} needs a value. See "jsite -h".`);
    } else if (value === undefined && next?.kind === 'positional' && flag.optional.test(next.value)) {
      value = next.value;
      tokens.shift();
    }
    values.set(name as FlagName, value ?? '');
  }
  return { values, positionals };
}
