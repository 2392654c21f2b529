import { block, type Directive, isServer } from '../model.ts';
import { inherited, isInherited, type Pass } from '../visit.ts';

const isDefinition = ({ name }: Directive) =>
  /^(map|geo|split_clients|upstream|log_format|limit_(req|conn)_zone|\w+_cache_path|charset_map)$/.test(name);

/** Puts definitions first and servers after them. Additions become a server. Root's settings for all sites stay. */
export const shape: Pass = (file, { isWhole, author, findings }) => {
  const [servers, others] = [file.filter(isServer), file.filter((each) => !isServer(each))];
  if (isWhole && author === 'root') return [...others, ...servers];
  const [definitions, settings] = [others.filter(isDefinition), others.filter((each) => !isDefinition(each))];
  if (!isWhole) return [...definitions, block('server', [], settings)];
  for (const each of settings.filter((each) => !isInherited(each) || /^(listen|server_name)$/.test(each.name)))
    findings.refuse(each, 'must stand inside a server block. Move it there.');
  return [
    ...definitions,
    ...servers.map((each) => ({ ...each, block: [...inherited(settings, each.block), ...each.block] })),
  ];
};
