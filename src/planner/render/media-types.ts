import { block, directive } from '../syntax/directive.ts';

const table = `text/html html htm shtml|text/css css|text/javascript js mjs|text/plain txt|text/markdown md|text/csv csv
text/calendar ics|text/vtt vtt|text/xml xml|application/json json map|application/manifest+json webmanifest
application/atom+xml atom|application/rss+xml rss|application/xhtml+xml xhtml|application/wasm wasm|application/pdf pdf
application/zip zip|application/gzip gz tgz|application/x-tar tar|application/x-7z-compressed 7z|application/epub+zip epub
application/rtf rtf|application/msword doc|application/vnd.apple.mpegurl m3u8|application/vnd.oasis.opendocument.text odt
application/vnd.openxmlformats-officedocument.wordprocessingml.document docx
application/vnd.openxmlformats-officedocument.spreadsheetml.sheet xlsx
application/vnd.openxmlformats-officedocument.presentationml.presentation pptx
image/png png|image/jpeg jpg jpeg|image/gif gif|image/svg+xml svg|image/webp webp|image/avif avif|image/x-icon ico
image/bmp bmp|image/tiff tif tiff|font/woff woff|font/woff2 woff2|font/ttf ttf|font/otf otf|audio/mpeg mp3|audio/ogg ogg opus
audio/mp4 m4a|audio/wav wav|audio/flac flac|video/mp4 mp4 m4v|video/webm webm|video/quicktime mov|video/mpeg mpg mpeg|video/mp2t ts`;

const rows = table.split(/[|\n]/).map((row) => row.split(' ') as [string, ...string[]]);

export const mediaTypes = [
  block(
    'types',
    [],
    rows.map((row) => directive(...row)),
  ),
  directive('types_hash_max_size', 4096),
  directive('default_type', 'application/octet-stream'),
  // nginx always compresses text/html, and warns if it is listed.
  directive(
    'gzip_types',
    ...rows.map(([type]) => type).filter((type) => /^text\/(?!html)|json$|\+xml$|wasm$/.test(type)),
  ),
];
