import type { ModulesContainer } from '@nestjs/core';
import { objectsHeldBy } from '../../orm/held-objects.js';
import { watchHiddenReads } from '../../orm/hidden-reads/index.js';
import { ProviderWatcher } from '../../orm/provider-watcher.js';
import { checkDriver, type ReportUnseen } from './unseen-clients.js';

/**
 * Lets tracking see the hidden reads of the ORM clients among an app's providers, and warns of the clients whose
 * queries it can't see. Call `showAll` once every provider has been made, and after a lazy module has loaded.
 */
export function watchOrmClients(
  modules: ModulesContainer,
  warn: (message: string) => void,
): { showAll(): void } {
  // By the words, since an app may make a client for each tenant or request.
  const reported = new Set<string>();
  const report: ReportUnseen = (what, fix) => {
    if (reported.has(what)) return;
    reported.add(what);
    warn(
      `CachePostgresModule can't see the queries of ${what}. An entry that is built from them stays until it expires or is removed, even if its rows change. ${fix}`,
    );
  };
  const look = (provided: unknown): void => {
    if (provided === null || (typeof provided !== 'object' && typeof provided !== 'function')) return;
    try {
      watchHiddenReads(provided);
      checkDriver(provided, report);
    } catch {
      // A provider may be a proxy that throws at any look.
    }
  };
  // Most fields hold other providers, each of them many times over.
  const seenInFields = new WeakSet<object>();
  const watcher = new ProviderWatcher(modules, (provided) => {
    look(provided);
    for (const held of objectsHeldBy(provided)) {
      if (seenInFields.has(held)) continue;
      seenInFields.add(held);
      look(held);
    }
  });
  watcher.watch();
  return watcher;
}
