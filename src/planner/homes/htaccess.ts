// jsite obeys no .htaccess. It only reads whether one closes its whole folder, to tell the owner that nothing does.
import { isIP } from 'node:net';

export interface Closing {
  /** The equivalent for site.cfg. */
  rules: string;
  /** Whether it leaves some files open. */
  hasExceptions: boolean;
}

const appliesToAll =
  /^<(IfModule|IfVersion|Require(All|Any)|Limit\s.*\bGET\b|Files(Match)?\s+(~\s+)?"?(\*|\^?\.[*+]\$?)"?\s*>)/i;
const deniesAll = /^(Deny\s+from\s+all|Require\s+all\s+denied|Redirect(Match)?\s+40[34]\s+"?\^?\/?(\.\*)?\$?"?$)/i;
const forbidsAll = /^RewriteRule\s+"?(\^?\(?\.[*+]\)?\$?|\^)"?\s+-\s+\[(\w+,)*F\b/i;

export function closingIn(text: string): Closing | undefined {
  const [general, special]: [string[], string[]] = [[], []];
  const sections: boolean[] = [];
  for (const line of text.split(/[\r\n]+/).map((each) => each.trim())) {
    if (line.startsWith('</')) sections.pop();
    else if (line.startsWith('<')) sections.push(appliesToAll.test(line));
    else if (line) (sections.includes(false) ? special : general).push(line);
  }
  const says = (pattern: RegExp, lines = general) => lines.some((line) => pattern.test(line));
  const opens = /^(Allow\s+from\s+all|Require\s+all\s+granted)/i;
  const networks = general.flatMap((line) =>
    /^Require\s+local\b/i.test(line)
      ? ['127.0.0.1', '::1']
      : (/^(?:Allow\s+from|Require\s+ip)\s(.*)/i.exec(line)?.[1]?.split(/\s+/) ?? []),
  );
  const isForbidden = general.some((line, at) => forbidsAll.test(line) && !/^RewriteCond/i.test(general[at - 1] ?? ''));
  const denies = (says(deniesAll) || says(/^Require\s+(ip|local|host)\b/i)) && !says(opens);
  const allowed = [...new Set(networks)].filter((each) => isIP(each.replace(/\/\d+$/, ''))).slice(0, 10);
  const asks = says(/^Require\s+(valid-user|user|group)\b/i);
  // Since Apache 2.4, any one of several Require lines is enough.
  const eitherWillDo = says(/^Satisfy\s+any/i) || !(says(/^Deny\s+from/i) || /<RequireAll/i.test(text));
  if (eitherWillDo && says(opens) && says(/^(Satisfy|Require\s+all)/i)) return undefined;
  const rules = [
    ...(asks && denies && eitherWillDo ? ['satisfy any;'] : []),
    ...(asks ? ['auth_basic Private; auth_basic_user_file htpasswd;'] : []),
    ...(denies || isForbidden ? [...allowed.map((each) => `allow ${each};`), 'deny all;'] : []),
  ];
  return rules.length > 0 ? { rules: rules.join(' '), hasExceptions: says(opens, special) } : undefined;
}
