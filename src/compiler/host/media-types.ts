import { block, directive, map } from '../model.ts';

const table = `text/html html htm shtml|text/css css|text/javascript js mjs|text/plain txt|text/markdown md|text/csv csv
text/calendar ics|text/vtt vtt|text/xml xml|application/json json map|application/manifest+json webmanifest
application/atom+xml atom|application/rss+xml rss|application/xhtml+xml xhtml|application/wasm wasm|application/pdf pdf
application/zip zip|application/gzip gz tgz|application/x-tar tar|application/x-7z-compressed 7z|application/epub+zip epub
application/rtf rtf|application/msword doc|application/vnd.apple.mpegurl m3u8|application/vnd.oasis.opendocument.text odt
application/vnd.openxmlformats-officedocument.wordprocessingml.document docx
application/vnd.openxmlformats-officedocument.spreadsheetml.sheet xlsx
application/vnd.openxmlformats-officedocument.presentationml.presentation pptx
image/png png|image/jpeg jpg jpeg|image/gif gif|image/svg+xml svg svgz|image/webp webp|image/avif avif|image/x-icon ico
image/bmp bmp|image/tiff tif tiff|font/woff woff|font/woff2 woff2|font/ttf ttf|font/otf otf|audio/mpeg mp3|audio/ogg ogg opus
audio/mp4 m4a|audio/wav wav|audio/flac flac|video/mp4 mp4 m4v|video/webm webm|video/quicktime mov|video/mpeg mpg mpeg|video/mp2t ts
text/mathml mml|text/vnd.sun.j2me.app-descriptor jad|text/vnd.wap.wml wml|text/x-component htc|image/vnd.wap.wbmp wbmp
image/x-jng jng|application/java-archive jar war ear|application/mac-binhex40 hqx|application/postscript ps eps ai
application/vnd.google-earth.kml+xml kml|application/vnd.google-earth.kmz kmz|application/vnd.ms-excel xls
application/vnd.ms-fontobject eot|application/vnd.ms-powerpoint ppt|application/vnd.oasis.opendocument.graphics odg
application/vnd.oasis.opendocument.presentation odp|application/vnd.oasis.opendocument.spreadsheet ods
application/vnd.wap.wmlc wmlc|application/x-cocoa cco|application/x-java-archive-diff jardiff|application/x-java-jnlp-file jnlp
application/x-makeself run|application/x-perl pl pm|application/x-pilot prc pdb|application/x-rar-compressed rar
application/x-redhat-package-manager rpm|application/x-sea sea|application/x-shockwave-flash swf|application/x-stuffit sit
application/x-tcl tcl tk|application/x-x509-ca-cert der pem crt|application/x-xpinstall xpi|application/xslt+xml xsl xslt
application/xspf+xml xspf|audio/midi mid midi kar|audio/x-realaudio ra|video/3gpp 3gpp 3gp|video/ogg ogv|video/x-flv flv
video/x-matroska mkv|video/x-mng mng|video/x-ms-asf asx asf|video/x-ms-wmv wmv|video/x-msvideo avi`;

export const stockTypes = table.split(/[|\n]/).map((row) => row.split(' ') as [string, ...string[]]);

/** Formats with no way to name their own encoding, which a browser would otherwise guess. */
const plainTexts = ['text/plain', 'text/markdown', 'text/csv', 'text/calendar', 'text/vtt'];
/** What an owner's `charset` applies to in any nginx, besides HTML. */
const otherTexts = ['text/xml', 'text/vnd.wap.wml', 'application/javascript', 'application/rss+xml'];

const utf8 = [
  // What comes from a program has a status in front, and so keeps its type as the program gave it.
  map(
    '$upstream_status$sent_http_content_type',
    '$jsite_charset',
    Object.fromEntries(plainTexts.map((type) => [type, 'utf-8'])),
  ),
  directive('charset', '$jsite_charset'),
  directive('charset_types', ...plainTexts, ...otherTexts),
];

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
  // nginx always compresses text/html, and warns if it is listed.
  directive(
    'gzip_types',
    ...stockTypes.map(([type]) => type).filter((type) => /^text\/(?!html)|json$|\+xml$|wasm$/.test(type)),
  ),
];
