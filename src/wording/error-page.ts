const texts: Record<number, [title: string, explanation: string]> = {
  403: ['Not allowed', 'This address is closed to you, or has no page to show.'],
  404: ['Page not found', 'There is nothing at this address. Check it for typing errors.'],
  413: ['Too large', 'What you sent is more than this site accepts. Try again with less, or with a smaller file.'],
  502: ['No answer', 'The program behind this page failed to answer. Try again in a moment.'],
  503: ['Unavailable', 'This site cannot answer just now. Try again in a little while.'],
  504: ['Out of time', 'The program behind this page took too long. Try again in a moment.'],
};

const style =
  'html{color-scheme:light dark}body{font:1.1rem/1.5 system-ui,sans-serif;max-width:32rem;margin:18vh auto;padding:0 1.5rem}small{opacity:.7}';

/** What a visitor sees of jsite's own errors, by status. It names neither the software nor anything of the request. */
export const errorPages: Record<number, string> = Object.fromEntries(
  Object.entries(texts).map(([status, [title, explanation]]) => [
    status,
    `<!doctype html><html lang=en><meta charset=utf-8><meta name=viewport content=width=device-width><title>${status} ${title}</title><style>${style}</style><h1>${title}</h1><p>${explanation}</p><p><small>Error ${status}</small></p></html>`,
  ]),
);
