import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import type { OrmAdapter } from './adapter.js';

/** The version that the app's main file would load. The manifest is read as a file, since `exports` may hide it. */
function installedVersion(name: string): string | undefined {
  try {
    const folders = createRequire(resolve(process.argv[1] ?? 'main.js')).resolve.paths(name) ?? [];
    const manifest = folders.map((folder) => join(folder, name, 'package.json')).find(existsSync);
    return manifest && (JSON.parse(readFileSync(manifest, 'utf8')) as { version?: string }).version;
  } catch {
    // A bundled app has no packages to look at.
    return undefined;
  }
}

/** What to say if the client's major version is not a tested one. */
export function versionWarning(adapter: OrmAdapter, client: object): string | undefined {
  const version = adapter.versionOf?.(client) ?? installedVersion(adapter.package);
  if (!version || adapter.versions.some((known) => `${version}.`.startsWith(`${known}.`))) return undefined;
  return `CacheOrmModule: ${adapter.name} ${version} is not a version that it knows (${adapter.versions.join(', ')}), so it may miss transactions. Update nestjs-method-cache, or put them inside \`cache.transaction\`.`;
}
