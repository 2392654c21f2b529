// The part of mime-db that matters to browsers. All of it would slow each of nginx's loads.
// The build bundles what this file exports as JSON, so it may export only data.
import db from 'mime-db';

type TypeRow = [type: string, ...endings: string[]];

/** nginx's own endings and those of the web's formats. They have a type in the short table too, whatever their kind. */
const commonEndings = new Set(
  `3gp 3gpp 7z ai asf asx atom avi avif bmp cco crt css csv der doc docx ear eot eps epub flac flv geojson gif gpx gz hqx
  htc htm html ico ics jad jar jardiff jng jnlp jpeg jpg js json kar kml kmz m3u8 m4a m4v map md mid midi mjs mkv mml mng
  mov mp3 mp4 mpd mpeg mpg odg odp ods odt ogg ogv opus otf pdb pdf pem pl pm png ppt pptx prc ps ra rar rdf rpm rss rtf run
  sea shtml sit srt svg svgz swf tar tcl tgz tif tiff tk ts ttf txt vtt war wasm wav wbmp webm webmanifest webp wml wmlc wmv
  woff woff2 xhtml xls xlsx xml xpi xsl xslt xspf zip`.split(/\s+/),
);

/** Browsers ignore the parameter. To nginx it makes another type, which is in no `gzip_types`. */
export const svgzType = 'image/svg+xml; packed=gzip';

/** Where mime-db has no type, or its first is not the one that browsers and other servers use. */
const exceptions = {
  '3gpp': 'video/3gpp',
  cjs: 'text/javascript',
  flac: 'audio/flac',
  m4v: 'video/mp4',
  prc: 'application/x-pilot',
  rtf: 'application/rtf',
  svgz: svgzType,
  tgz: 'application/gzip',
  xsl: 'application/xslt+xml',
};

const isVendors = (type: string) => /\/(vnd|prs)\./.test(type);

/** Of two types for one ending, the lower wins. */
function rankOf(type: string): number {
  const tree = isVendors(type) ? 2 : Number(type.includes('/x-'));
  const source = ['iana', 'nginx', 'apache', undefined].indexOf(db[type]?.source);
  return 100 * tree + 10 * source + Number(type.startsWith('application/'));
}

function typesByEnding(): Map<string, string> {
  const types = new Map<string, string>();
  for (const type in db) {
    for (const ending of db[type]?.extensions ?? []) {
      const rival = types.get(ending);
      if (!rival || rankOf(type) < rankOf(rival)) types.set(ending, type);
    }
  }
  for (const [ending, type] of Object.entries(exceptions)) types.set(ending, type);
  return types;
}

/** mime-db has a `compressible` flag for the types in wide use, and for every one that ends in +xml. */
function matters(type: string): boolean {
  // The first is left to `default_type`. With the second, a site would seem to have chosen to send PHP's source.
  if (/octet-stream|php/.test(type)) return false;
  if (/^(text|font|image|audio|video|model)\//.test(type) && !isVendors(type)) return true;
  return db[type]?.compressible !== undefined && !/\+xml$|google-apps|virtualbox/.test(type);
}

function rowsOf(pairs: [ending: string, type: string][]): TypeRow[] {
  const rows = new Map<string, TypeRow>();
  for (const [ending, type] of pairs) rows.set(type, [...(rows.get(type) ?? [type]), ending]);
  return [...rows.values()];
}

const chosen = [...typesByEnding()].filter(([ending, type]) => commonEndings.has(ending) || matters(type));

export const stockTypes = rowsOf(chosen);
export const commonTypes = rowsOf(chosen.filter(([ending]) => commonEndings.has(ending)));

/** What programs send, and no ending has. An event stream is not among them, since proxies may hold a compressed one back. */
const programsTypes =
  `javascript x-javascript soap+xml activity+json feed+json graphql-response+json hal+json problem+json
  vnd.api+json`
    .split(/\s+/)
    .map((name) => `application/${name}`);

/** A large download would lose its length, and could not be resumed. */
const isDownload = (type: string) => /x-tar|photoshop/.test(type);

/** nginx's table for these has a fixed size, and it warns from about 150 on. It also warns of HTML, which it always compresses. */
export const compressedTypes = stockTypes
  .map(([type]) => type)
  .filter((type) => (type.startsWith('text/') || db[type]?.compressible) && type !== 'text/html' && !isDownload(type))
  .concat(programsTypes);
