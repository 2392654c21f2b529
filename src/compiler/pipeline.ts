// From a site's files and the facts about its host to its part of nginx's configuration. Nothing here does any I/O.
import type { HostFacts, SiteFacts, Unit } from './facts.ts';
import { Findings } from './findings.ts';
import { type Directive, directive, has, isServer } from './model.ts';
import { coverRoutes } from './passes/cover-routes.ts';
import { addDefaults, addLastLocation, answerChallenges } from './passes/defaults.ts';
import { forDeveloper } from './passes/dev-server.ts';
import { withErrorPages } from './passes/error-pages.ts';
import { fallBackToServices } from './passes/files-first.ts';
import { completeGateways } from './passes/gateways.ts';
import { addHeaderRoom } from './passes/header-room.ts';
import { hideFiles, hideScripts, keepCaptures } from './passes/hidden-files.ts';
import { hoistHops } from './passes/hoist-hops.ts';
import { addLocalServers } from './passes/local-servers.ts';
import { warnOfDoubts } from './passes/mistakes/doubts.ts';
import { warnOfMistakes } from './passes/mistakes/mistakes.ts';
import { resolveOwnFiles } from './passes/own-files.ts';
import { passToRoutes } from './passes/pass-to-routes.ts';
import { addFallback, addIndex } from './passes/php-fallback.ts';
import { addPhpLocations, afterRestart } from './passes/php-locations.ts';
import { useOwnPool } from './passes/php-pool.ts';
import { explainPhpSource, pickOutPhpSource } from './passes/php-source.ts';
import { shape } from './passes/shape.ts';
import { confine } from './passes/shared-nginx/confine.ts';
import { keepAddressesFixed } from './passes/shared-nginx/fixed-address.ts';
import { boundGrowth } from './passes/shared-nginx/growth.ts';
import { replaceHostNames } from './passes/shared-nginx/host-names.ts';
import { followOwnLinksOnly } from './passes/shared-nginx/links.ts';
import { checkRepeatedWords, hideLineBreaks, refuseLineBreaks } from './passes/shared-nginx/log-lines.ts';
import { useOwnNames } from './passes/shared-nginx/own-names.ts';
import { usePasswordCopies } from './passes/shared-nginx/passwords.ts';
import { keepPathsHome } from './passes/shared-nginx/paths.ts';
import { keepUploadsApart } from './passes/shared-nginx/spill.ts';
import { restoreWrittenAddresses } from './passes/shared-nginx/written-address.ts';
import { addStandIns } from './passes/stand-ins.ts';
import { expandIncludes, writeOutStockTypes } from './passes/stock-includes.ts';
import { markSvgz } from './passes/svgz.ts';
import { fitServers } from './passes/whole-servers.ts';
import { upstreamsOf } from './routes.ts';
import { SharedMaps } from './shared-maps.ts';
import { parse } from './syntax/parse.ts';
import { verify } from './verify.ts';
import { everyDirective, forServers, type Pass } from './visit.ts';

type Predicate = (unit: Unit) => unknown;

const always: Predicate = () => true;
const isAvailable: Predicate = ({ site }) => site.tenant.health !== 'unavailable';
const hasFile: Predicate = ({ author }) => author !== 'jsite';
const byOwner: Predicate = ({ author }) => author === 'owner';
const hasPhp: Predicate = (unit) => isAvailable(unit) && unit.site.tenant.settings.php;
const hasRules: Predicate = (unit) => hasFile(unit) || hasPhp(unit);
const hasNoRules: Predicate = (unit) => !hasRules(unit);

/** Each pass, when it runs, and the reason for its place. Those in `shared-nginx/` only guard what all sites share. */
const passes: [Pass, Predicate][] = [
  // First, so that no later pass meets a directive that an owner may not write.
  [confine, byOwner],
  // From here on, every rule stands in a server.
  [shape, always],
  // Before jsite adds any variable or upstream of its own, which must keep its name and needs no bound.
  [useOwnNames, byOwner],
  [boundGrowth, byOwner],
  // After the renaming, so that an upstream is told from a host.
  [replaceHostNames, byOwner],
  // After the shaping, which decides what inherits types.
  [writeOutStockTypes, hasFile],
  // While the rules are still as their author wrote them.
  [warnOfDoubts, hasFile],
  [fitServers, ({ isWhole }) => isWhole],
  // Before the routes get locations, since it may give `/` one.
  [fallBackToServices, hasFile],
  // Before PHP, which leaves the routes' locations alone.
  [coverRoutes, isAvailable],
  // Once the routes' locations compete with the owner's, and before PHP copies any rule.
  [warnOfMistakes, hasFile],
  [addFallback, hasPhp],
  [addIndex, hasPhp],
  // These copy the rules of the locations that scripts lie in, so those must be complete.
  [addPhpLocations, hasPhp],
  [useOwnPool, hasPhp],
  // After PHP has added its passes, and before a route's headers, with its key, could be taken for the owner's.
  [resolveOwnFiles, hasFile],
  [restoreWrittenAddresses, byOwner],
  [completeGateways, hasRules],
  [afterRestart, hasPhp],
  [passToRoutes, isAvailable],
  // Late, so that no pass above takes jsite's defaults for the owner's wishes.
  [addDefaults, always],
  [addHeaderRoom, hasRules],
  // Before the guards on paths, since it changes the way to the home.
  [followOwnLinksOnly, ({ site }) => site.tenant.links === 'owner'],
  // From here on, every request ends in a location.
  [addLastLocation, hasRules],
  [keepCaptures, hasFile],
  // The guards, once every path and location is there.
  [usePasswordCopies, hasFile],
  [keepUploadsApart, ({ author }) => author === 'root'],
  [checkRepeatedWords, byOwner],
  [keepPathsHome, byOwner],
  [keepAddressesFixed, byOwner],
  [refuseLineBreaks, hasRules],
  [hideLineBreaks, hasNoRules],
  [pickOutPhpSource, hasNoRules],
  [hoistHops, (unit) => !hasFile(unit) && !unit.host.dev],
  // Before the hiding, which changes the words that this reads.
  [explainPhpSource, hasRules],
  // After the guards on paths, which would take its words for the owner's.
  [hideFiles, hasRules],
  [hideScripts, (unit) => hasRules(unit) && !unit.isWhole],
  [markSvgz, hasFile],
  // After the guards, which jsite's own pages need not pay for.
  [forServers(withErrorPages), always],
  [forDeveloper, ({ host }) => host.dev],
  // These add servers. They look at the finished ones, or copy them.
  [addStandIns, always],
  [addLocalServers, ({ host }) => host.localAuthority],
  // Only now, since a server with no listener may have been the model for a local one.
  [(tree) => tree.filter((each) => !isServer(each) || has(each.block, 'listen')), always],
  [answerChallenges, ({ site }) => site.tenant.authority],
  [(tree, { site, maps }) => [...maps.usedIn(() => everyDirective(tree)), ...upstreamsOf(site), ...tree], always],
  [verify, byOwner],
];

/** Throws a FileProblem when the `site.cfg` cannot be read. With any other fault, the tree must not be served. */
export function compile(site: SiteFacts, host: HostFacts): Unit & { tree: Directive[] } {
  const findings = new Findings(site.tenant.home);
  const unavailable = site.tenant.health === 'unavailable';
  const cfg = unavailable ? undefined : site.parts.cfg;
  const parsed = parse(cfg?.text ?? '', findings.file).flatMap((each) => (each.name === 'http' && each.block) || each);
  const written = expandIncludes(parsed, cfg?.trusted === true);
  const unit: Unit = {
    ...{ site, host, findings, written, isWhole: written.some(isServer) },
    author: cfg ? (cfg.trusted ? 'root' : 'owner') : 'jsite',
    maps: new SharedMaps(),
    passwordCopies: new Map(),
  };
  const start = unavailable ? [directive('return', 503)] : written;
  return { ...unit, tree: passes.reduce((tree, [pass, when]) => (when(unit) ? pass(tree, unit) : tree), start) };
}
