import { catalogue } from '../../../machines/catalogue.ts';
import { flagList } from '../flags.ts';

const completers: Record<string, string> = {
  FOLDER: '-d',
  '[FOLDER]': '-d',
  FILE: '-f',
  USER: '-u',
  GROUP: '-g',
  '[MACHINE]': `-W '${catalogue.map(({ id }) => id).join(' ')}'`,
  WHAT: "-W 'systemd logrotate completion man ca'",
};

export function bashCompletion(): string {
  const formsOf = (name: string, short?: string) => [...(short ? [`-${short}`] : []), `--${name}`];
  const cases = flagList.flatMap(([name, { short, value, optional }]) => {
    const completer = completers[value ?? ''] ?? (value && !optional && "-W ''");
    return completer ? `    ${formsOf(name, short).join('|')}) kind=(${completer}) ;;\n` : [];
  });
  return `_jsite() {
  local kind
  case \${COMP_WORDS[COMP_CWORD - 1]} in
${cases.join('')}    *) kind=(-W '${flagList.flatMap(([name, { short }]) => formsOf(name, short)).join(' ')}') ;;
  esac
  mapfile -t COMPREPLY < <(compgen "\${kind[@]}" -- "\${COMP_WORDS[COMP_CWORD]}")
}
complete -o filenames -F _jsite jsite
`;
}
