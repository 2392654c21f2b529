import hljs from 'highlight.js';

/** An indented block names no language, and may as well be a tree or a listing. */
const startsWithCommand = /^(jsite|npm|curl|mkdir|cd|echo|printf|chmod|chown|useradd|systemctl|ln|openssl|for)[ -]/;

/** The code as HTML, or nothing where its language is not known. */
export function highlight(code: string, named: string): string {
  const language = named || (startsWithCommand.test(code) ? 'sh' : '');
  return hljs.getLanguage(language) ? hljs.highlight(code, { language }).value : '';
}
