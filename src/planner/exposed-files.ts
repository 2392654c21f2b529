// Warns of what only the disk can tell: files that are served and were not meant to be, and a socket that is not there.
import { statSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { openPathsTo } from '../compiler/exposure.ts';
import type { HostFacts } from '../compiler/facts.ts';
import { nginxPathOf } from '../compiler/passes/shared-nginx/links.ts';
import { compile } from '../compiler/pipeline.ts';
import { quote } from '../compiler/syntax/serialise.ts';
import { codeOf } from '../errors/failure.ts';
import { problemIn } from '../errors/file-problem.ts';
import { printable } from '../errors/printable.ts';
import { asOwner } from '../os/identity.ts';
import type { CompiledSite } from './compile-site.ts';
import type { Closing } from './homes/htaccess.ts';
import { closedFolders, isFile, searchLimits } from './homes/search-folders.ts';
import type { Site } from './homes/site.ts';
import type { Steps } from './steps.ts';

/** Shared by all sites, so that the search does not slow a large host's reload. */
const foldersOfPlan = 10_000;
const maxWarnings = 10;

function isMissing(path: string): boolean {
  try {
    return !statSync(path);
  } catch (error) {
    return codeOf(error) === 'ENOENT';
  }
}

function adviceFor(folder: string, uri: string, { rules, hasExceptions }: Closing): string {
  const line = uri === '/' ? rules : `location ^~ ${quote(uri)} { ${rules} }`;
  const more = hasExceptions ? ' It leaves some files open, which then need a location inside that one.' : '';
  return `${folder}/.htaccess closes its folder, but jsite obeys no .htaccess, so anybody can fetch what is in ${uri}.${more} Put this in site.cfg, or join it with the location for that path: ${line}`;
}

function warningsOf(site: Site, compiled: CompiledSite, most: number, context: HostFacts, steps: Steps): string[] {
  const { home, owner, settings } = site.tenant;
  const { folders, passwordFiles, fastcgiSockets } = compiled;
  const secrets = [
    ...folders.flatMap((folder) => ['site.toml', 'site.cfg', 'site.key'].map((name) => `${folder}/${name}`)),
    ...passwordFiles.map(({ source }) => nginxPathOf(join(source), site)),
  ];
  // A service may make its socket later.
  const sockets = Object.keys(settings.service).length > 0 ? [] : fastcgiSockets;
  const search = () => ({ closed: closedFolders(folders, most), present: secrets.filter(isFile) });
  const { closed, present, missing } = steps.read(`files of ${home}`, () => {
    // Switching to the owner costs more than most searches. So root searches first, and only an empty result is trusted.
    const first = search();
    if (first.closed.size + first.present.length + sockets.length === 0) return { ...first, missing: [] };
    return asOwner(owner, () => ({ ...search(), missing: sockets.filter(([path]) => isMissing(path)) }));
  });
  const samples = [...closed.keys()].map((folder) => join(folder, 'a'));
  function findPaths() {
    const { tree } = compile(site, context);
    return { ...openPathsTo(present, tree, { hasPassword: true }), ...openPathsTo(samples, tree) };
  }
  const files = [...present, ...samples];
  const paths = files.length > 0 ? steps.compile(`files of ${home}`, compiled.text, files, findPaths) : {};
  const pool = settings.php
    ? 'Write "fastcgi_pass 127.0.0.1:9000;", which means the site\'s own PHP.'
    : 'For PHP, put [php] in site.toml.';
  return [
    ...missing.map(
      ([path, line]) => `${home}/site.cfg:${line}: there is no socket ${path}, so requests get 502. ${pool}`,
    ),
    ...present.flatMap((file) => {
      const advice =
        dirname(file) === home ? 'Serve a folder below the home.' : `Move it to ${join(home, basename(file))}.`;
      return paths[file] ? `${file} can be fetched by visitors, as ${paths[file]}. ${advice}` : [];
    }),
    ...[...closed].flatMap(([folder, closing]) => {
      const uri = paths[join(folder, 'a')];
      return uri ? adviceFor(folder, uri.slice(0, -1), closing) : [];
    }),
  ];
}

/** Returns the function that adds one site's warnings. That many `sites` share the plan's limit on folders. */
export function exposureWarner(sites: number, context: HostFacts, steps: Steps) {
  const most = Math.min(searchLimits.folders, Math.ceil(foldersOfPlan / sites));
  // A search that hangs is no reason to stop serving.
  return (site: Site, compiled: CompiledSite) =>
    void problemIn(() => {
      const warnings = [...new Set(warningsOf(site, compiled, most, context, steps))];
      site.tenant.warnings.push(...warnings.slice(0, maxWarnings).map((each) => printable(each.slice(0, 2000))));
    });
}
