export function byId<Kind extends HTMLElement = HTMLElement>(id: string): Kind {
  return document.getElementById(id) as Kind;
}

/** Strings become text nodes and never markup, which is the page's one defence against names. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...content: (Node | string)[]
) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...content);
  return made;
}

export function setText(target: Element, text: string): void {
  if (target.textContent !== text) target.textContent = text;
}

/** Shows one element for each item, and makes anew only those whose item has changed. */
export function keyedList<Item>(parent: HTMLElement, make: (item: Item) => HTMLElement) {
  let made = new Map<string, HTMLElement>();
  return (items: Item[]) => {
    made = new Map(
      items.map((item) => JSON.stringify(item)).map((key, index) => [key, made.get(key) ?? make(items[index] as Item)]),
    );
    const wanted = new Set<Element>(made.values());
    for (const child of [...parent.children]) if (!wanted.has(child)) child.remove();
    for (const [index, child] of [...wanted].entries()) {
      if (parent.children[index] !== child) parent.insertBefore(child, parent.children[index] ?? null);
    }
  };
}
