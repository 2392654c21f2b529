import { block, directive, map } from '../model.ts';
import { compressedTypes, stockTypes, svgzType } from './type-table.ts';

/** Formats with no way to name their own encoding, which a browser would otherwise guess. */
const plainTexts = stockTypes
  .map(([type]) => type)
  .filter((type) => /^text\/(?!(html|css|javascript|xml|sgml|mathml|x-opml|x-component)$|vnd\.)/.test(type));
/** What an owner's `charset` applies to in any nginx, besides HTML. */
const otherTexts = ['text/xml', 'text/vnd.wap.wml', 'application/javascript', 'application/rss+xml'];

/** What comes from a program has a status in front, and so stays as the program gave it. */
const fileType = '$upstream_status$sent_http_content_type';

const utf8 = [
  map(fileType, '$jsite_charset', Object.fromEntries(plainTexts.map((type) => [type, 'utf-8']))),
  directive('charset', '$jsite_charset'),
  directive('charset_types', ...plainTexts, ...otherTexts),
];

/** nginx sends no header whose value is empty. */
export const svgzHeader = directive('add_header', 'Content-Encoding', '$jsite_encoding');

export const mediaTypes = [
  block(
    'types',
    [],
    stockTypes.map((row) => directive(...row)),
  ),
  directive('types_hash_max_size', 4096),
  directive('types_hash_bucket_size', 128),
  ...utf8,
  directive('default_type', 'application/octet-stream'),
  directive('gzip_types', ...compressedTypes),
  // A CDN adds Via, and keeps the two forms of an answer apart by Vary.
  directive('gzip_proxied', 'any'),
  map(fileType, '$jsite_encoding', { [svgzType]: 'gzip' }),
  svgzHeader,
];
