import type { ProviderScanner } from '../provider-scanner.js';
import type { CacheOf, KnownUse } from './known-uses.js';

/** Warns of the readers whose instance can see the request, while their key is only their arguments. */
export function requestDataWarnings(
  uses: readonly KnownUse[],
  cacheOf: CacheOf,
  scanner: ProviderScanner,
): string[] {
  return uses.flatMap((use) => {
    if (!use.reads || !use.isActive || use.options.key !== undefined) return [];
    const config = cacheOf(use)?.config;
    if (!config || config.scoped || config.cacheType === 'REQUEST') return [];
    if (!scanner.seesRequest(use.type)) return [];
    const problem = `${use.label}: its provider is request-scoped, but all requests share its cache, so one user may get another's result.`;
    if (use.namespace)
      return `${problem} Use \`keyScope\`, give the namespace cacheType REQUEST, or give the method its own @Cached with a \`key\`.`;
    return `${problem} Put what it reads from the request in \`key\`, such as "[target.request.user.id, args]", or use \`keyScope\` or cacheType REQUEST. If it reads nothing from the request, name its arguments in \`key\`.`;
  });
}
