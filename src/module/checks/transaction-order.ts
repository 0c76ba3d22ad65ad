import { isProxy } from 'node:util/types';
import type { ModulesContainer } from '@nestjs/core';
import { type Method, ownRecords, type Site } from '../../decorators/method-records.js';
import { ORM_APP } from '../tokens.js';

/** What shows in the wrappers of MikroORM's `@Transactional` and of typeorm-transactional's. */
const OPENS_TRANSACTION = /\.transactional\(|\bgetTransactionalContext\b/;

function hasProvider(modules: ModulesContainer, matches: (token: unknown) => boolean): boolean {
  return [...modules.values()].some(({ providers }) => [...providers.keys()].some(matches));
}

/** The token of a named connection's host is a symbol. */
function isTransactionHost(token: unknown): boolean {
  const name = typeof token === 'symbol' ? token.description : typeof token === 'function' ? token.name : '';
  return /^TransactionHost(_|$)/.test(name ?? '');
}

/** The warning for a cache transaction that ends before the database's, which a decorator above it has begun. */
export function transactionOrderWarning(
  { type, name }: Site,
  label: string,
  modules: ModulesContainer,
): string | undefined {
  const prototype = type.prototype as Record<string | symbol, Method>;
  const above = ownRecords(prototype)?.get(name)?.aboveTransactional;
  if (!above || hasProvider(modules, (token) => token === ORM_APP)) return undefined;
  // The wrapper of @nestjs-cls/transactional is a proxy, which has no source.
  const opensTransaction = (wrapper: Method): boolean =>
    isProxy(wrapper)
      ? hasProvider(modules, isTransactionHost)
      : OPENS_TRANSACTION.test(Function.prototype.toString.call(wrapper));
  if (![...above, prototype[name]!].some(opensTransaction)) return undefined;
  return `${label}: @CacheTransactional is below the database's transaction decorator, so its writes apply before the commit, and old values can stay. Move @CacheTransactional above it, or import CacheOrmModule from 'nestjs-method-cache/orm'.`;
}
