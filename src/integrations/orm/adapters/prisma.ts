import type { OrmAdapter } from '../adapter.js';
import { fieldOf, intercept } from '../wrap-method.js';

interface PrismaClient {
  readonly _originalClient?: PrismaClient;
  readonly _clientVersion?: string;
  /** A transaction's client has none. */
  readonly $connect?: unknown;
  _transactionWithCallback(...args: unknown[]): Promise<unknown>;
}

/**
 * Prisma has no hook for transactions. Every extended client and transaction client inherits from the original one,
 * so a change to that reaches them all. The array form runs none of the user's methods, and is left alone.
 */
export const prismaAdapter: OrmAdapter<PrismaClient> = {
  name: 'Prisma',
  package: '@prisma/client',
  versions: ['6', '7'],

  clientOf(provided) {
    // An extended client is a proxy that hides its prototype.
    const isClient = fieldOf(provided, '_extensions') && Object.hasOwn(provided, '_appliedParent');
    return isClient ? (provided as PrismaClient)._originalClient : undefined;
  },

  versionOf: (client) => client._clientVersion,

  adapt(client, host) {
    if (typeof client._transactionWithCallback !== 'function')
      return host.warn("This Prisma's transactions can't be followed. Wrap each in `cache.transaction`.");
    // This is below `$transaction`, so that a subclass's `super.$transaction` and a bound copy get here too.
    intercept(client, '_transactionWithCallback', (transaction, args, self) =>
      host.transaction(() => transaction(...args), self.$connect === undefined),
    );
  },
};
