import { drizzleAdapter } from '../adapters/drizzle.js';
import { prismaAdapter } from '../adapters/prisma.js';
import { sequelizeAdapter } from '../adapters/sequelize.js';
import { typeormAdapter } from '../adapters/typeorm.js';
import { basePrototype } from '../base-prototype.js';
import { fieldOf } from '../wrap-method.js';
import { hideConnectionSetup } from './connection-setup.js';
import { type EntityManager, watchIdentityMap } from './identity-map.js';
import { watchPrismaBatches } from './prisma-batches.js';
import { watchQueryCache } from './query-caches.js';

/**
 * Lets tracked loads see the reads that would be hidden by the client that `provided` is or belongs to. It may be
 * called again for the same client. It throws if `provided` is a proxy that does.
 */
export function watchHiddenReads(provided: object): void {
  const prisma = prismaAdapter.clientOf(provided);
  if (prisma) return watchPrismaBatches(prisma);

  const typeormCache = fieldOf(typeormAdapter.clientOf(provided), 'queryResultCache');
  if (typeormCache) return watchQueryCache('TypeORM', typeormCache, 'isExpired', (isExpired) => !isExpired);

  const drizzleCache = fieldOf(drizzleAdapter.clientOf(provided)?.session, 'cache');
  if (drizzleCache) return watchQueryCache('Drizzle', drizzleCache, 'get', (rows) => rows !== undefined);

  const connections = fieldOf(sequelizeAdapter.clientOf(provided), 'connectionManager');
  if (connections) return hideConnectionSetup(connections);

  const em = (fieldOf(provided, 'em') ?? provided) as EntityManager;
  const prototype = fieldOf(em, 'entityLoader') && basePrototype(em, 'fork', 'tryCache');
  if (prototype) watchIdentityMap(em, prototype);
}
