import { isProxy } from 'node:util/types';
import { messageOf } from '../../cache/index.js';
import type { OrmAdapter } from './adapter.js';
import { ADAPTERS } from './adapters.js';
import { ClientHost } from './client-host.js';
import { watchHiddenReads } from './hidden-reads/index.js';
import { versionWarning } from './versions.js';

/** Shared by the CommonJS and the ES module copy of the package, so that a client is adapted once. */
const HOSTS = Symbol.for('nestjs-method-cache.orm-hosts');
const hosts = ((globalThis as { [HOSTS]?: WeakMap<object, ClientHost> })[HOSTS] ??= new WeakMap<
  object,
  ClientHost
>());

function clientOf(adapter: OrmAdapter, provided: object): object | undefined {
  try {
    return adapter.clientOf(provided) as object | undefined;
  } catch {
    // A provider may be a proxy that throws at any look.
    return undefined;
  }
}

function adapt(adapter: OrmAdapter, client: object, provided: object): ClientHost {
  const host = new ClientHost();
  hosts.set(client, host);
  try {
    const warning = versionWarning(adapter, client);
    if (warning) host.warn(warning);
    adapter.adapt(client, host);
    watchHiddenReads(provided);
  } catch (error) {
    host.warn(
      `CacheOrmModule: a ${adapter.name} client could not be adapted (${messageOf(error)}). Put its transactions inside \`cache.transaction\`.`,
    );
  }
  return host;
}

/** The host of the client that `provided` is or belongs to. The client is adapted when it is first met. */
export function hostOf(provided: unknown): ClientHost | undefined {
  if (provided === null || (typeof provided !== 'object' && typeof provided !== 'function')) return undefined;
  for (const adapter of ADAPTERS) {
    const client = clientOf(adapter, provided);
    if (client) return hosts.get(client) ?? adapt(adapter, client, provided);
  }
  return undefined;
}

/** The host of a provider that is a client, or else those of the clients in its own data fields. */
export function hostsIn(provided: unknown): ClientHost[] {
  const host = hostOf(provided);
  if (host) return [host];
  if (typeof provided !== 'object' || provided === null || isProxy(provided)) return [];
  // These may be long, and hold data.
  if (Array.isArray(provided) || ArrayBuffer.isView(provided)) return [];
  return Reflect.ownKeys(provided).flatMap((name) => hostOf(ownField(provided, name)) ?? []);
}

function ownField(holder: object, name: PropertyKey): unknown {
  try {
    return Object.getOwnPropertyDescriptor(holder, name)?.value;
  } catch {
    // The export of a module that is still loading.
    return undefined;
  }
}
