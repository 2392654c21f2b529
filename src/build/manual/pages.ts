import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import MarkdownIt from 'markdown-it';
import { dist, root } from '../bundle.ts';
import { pictures } from '../svg.ts';
import { highlight } from './highlight.ts';

const docs = join(root, 'docs');
const markdown = new MarkdownIt({ highlight });
const { fence } = markdown.renderer.rules;
if (fence) markdown.renderer.rules.code_block = fence;
// A table may be wider than a phone, and then scrolls by itself.
markdown.renderer.rules.table_open = () => '<div class="table" tabindex="0"><table>\n';
markdown.renderer.rules.table_close = () => '</table></div>\n';
// A diagram names its machine in a comment, and the picture comes from that machine.
markdown.renderer.rules.fence = (tokens, index, ...rest) => {
  const picture = pictures.get(/^stateDiagram-v2\n +%% (\w+)/.exec(tokens[index]?.content ?? '')?.[1] ?? '');
  return picture ? `<figure tabindex="0">${picture}</figure>\n` : (fence?.(tokens, index, ...rest) ?? '');
};
const { escapeHtml } = markdown.utils;

/** The one list of the pages is the README's. It takes the place of the index's line that points to it. */
const [contents = ''] = /^\| Page .*?\|$(?!\n\|)/ms.exec(readFileSync(join(root, 'README.md'), 'utf8')) ?? [];
const sourceOf = (page: string) =>
  readFileSync(join(docs, `${page}.md`), 'utf8').replace(/^.*\(\.\.\/README\.md#manual\).*$/m, () =>
    contents.replaceAll('](docs/', ']('),
  );
const titleOf = (page: string) => escapeHtml(/^# (.*)/.exec(sourceOf(page))?.[1] ?? page);

/** Headings get the anchors that code hosts give them, so one link works there and here. */
function render(page: string): string {
  const tokens = markdown.parse(sourceOf(page), {});
  tokens.forEach((token, index) => {
    const text = tokens[index + 1]?.content ?? '';
    if (token.type === 'heading_open')
      token.attrSet(
        'id',
        text
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
  });
  return markdown.renderer.render(tokens, markdown.options, {}).replace(/href="([\w-]+)\.md/g, 'href="$1.html');
}

/** Writes docs/ as the default site. The navigation follows the order of the README's list. */
export async function buildManual(): Promise<void> {
  const manual = join(dist, 'manual');
  mkdirSync(manual, { recursive: true });
  const styles = ['build/manual/colours.css', 'build/manual/manual.css', 'build/manual/code.css', 'diagram/chart.css'];
  writeFileSync(
    join(manual, 'manual.css'),
    styles.map((file) => readFileSync(join(root, 'src', file), 'utf8')).join(''),
  );
  for (const name of readdirSync(docs)) if (name.endsWith('.png')) cpSync(join(docs, name), join(manual, name));
  const listed = new Set([...contents.matchAll(/\]\(docs\/([\w-]+)\.md\)/g)].map(([, page = '']) => page));
  const pages = readdirSync(docs).flatMap((name) => /^(.*)\.md$/.exec(name)?.[1] ?? []);
  for (const page of pages) {
    const links = [...listed]
      .filter((each) => pages.includes(each))
      .map((each) => `<a href="${each}.html"${each === page ? ' aria-current="page"' : ''}>${titleOf(each)}</a>`);
    writeFileSync(
      join(manual, `${page}.html`),
      `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${titleOf(page)} · jsite</title>
<link rel="stylesheet" href="manual.css">
<header><a class="home" href="index.html">jsite</a><a href="#pages">All pages</a></header>
<nav><a id="pages" class="home" href="index.html">jsite</a>${links.join('')}</nav>
<main>
${render(page)}</main>
</html>
`,
    );
  }
}
