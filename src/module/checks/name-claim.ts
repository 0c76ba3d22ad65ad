import { AsyncResource } from 'node:async_hooks';
import { performance } from 'node:perf_hooks';
import type { CallHandler } from '@nestjs/common';
import { defer, mergeMap, type Observable } from 'rxjs';
import type { Cache, CacheManagerImpl, Duration, NamedCache } from '../../cache/index.js';
import type { Method } from '../../decorators/method-records.js';
import type { Advice } from '../../interceptor/advice/advice.js';
import type { ReturnKind } from '../../interceptor/return-kind.js';

/*
 * A name that a build made up, such as `e.find`, may mean another class in another app on the same Redis, or in
 * the next build. The cache can't be renamed, since its entries must keep their keys. So a class claims the name
 * in Redis, for as long as its entries can live, and only the owner ever reads or stores. Any other class leaves
 * a short-lived mark, from which the owner learns of the clash. Checks ride on calls: an idle process sends none.
 */

const CLAIMS = 'nestjs-method-cache.names';
const CHECK_INTERVAL = 1000;
/** How long the result of a check may be relied on. */
const TRUST = 60_000;

export const NAME_FIX =
  'Set `name`, or keep class names in the build (esbuild: `keepNames`; terser: `keep_classnames`).';

function claimsIn(manager: CacheManagerImpl, area: string): Cache<string, string> {
  return manager.getOrCreateCache({
    name: CLAIMS,
    area,
    cacheType: 'REMOTE',
    enabled: true,
    scoped: false,
    jitter: 0,
    verify: 0,
    version: 'off',
    keyConvertor: 'off',
    flushInterval: 'off',
    staleIfError: 'off',
  });
}

/** Runs a method through its cache only while no other class is known to use the cache's name. */
export class ClaimedAdvice implements Advice {
  private readonly claims: Cache<string, string>;
  /** Keeps a check out of the transaction and the request of the call that happens to start it. */
  private readonly context = new AsyncResource('MethodCacheNameClaim');
  private isOwner = false;
  private hasWarned = false;
  private trustedUntil = -Infinity;
  private nextCheck = -Infinity;
  private checking: Promise<void> | undefined;

  constructor(
    private readonly advice: Advice,
    private readonly method: Method,
    private readonly cache: NamedCache,
    private readonly reader: { readonly fingerprint: string; readonly isRefreshed: boolean },
    private readonly manager: CacheManagerImpl,
  ) {
    this.claims = claimsIn(manager, cache.area);
  }

  get kind(): ReturnKind {
    return this.advice.kind;
  }

  call(target: unknown, args: unknown[]): unknown {
    const run = (): unknown =>
      this.isOwner ? this.advice.call(target, args) : this.method.apply(target, args);
    if (this.isTrusted()) return run();
    return this.kind === 'promise' ? this.check().then(run) : this.method.apply(target, args);
  }

  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown> {
    const run = (): Observable<unknown> =>
      this.isOwner ? this.advice.observe(target, args, next) : next.handle();
    return defer(() => (this.isTrusted() ? run() : defer(() => this.check()).pipe(mergeMap(run))));
  }

  /** Takes or renews the claim. It never rejects, and while Redis is down the last answer stands. */
  check(): Promise<void> {
    return (this.checking ??= this.context
      .runInAsyncScope(() => this.claim())
      .catch(() => undefined)
      .then(() => {
        this.trustedUntil = performance.now() + TRUST;
        this.checking = undefined;
      }));
  }

  private isTrusted(): boolean {
    const now = performance.now();
    if (now >= this.nextCheck) {
      this.nextCheck = now + CHECK_INTERVAL;
      void this.check();
    }
    return now < this.trustedUntil;
  }

  private async claim(): Promise<void> {
    const { claims, cache } = this;
    const { fingerprint } = this.reader;
    if (!cache.storage.remote) return void (this.isOwner = true);
    const key = `${cache.name}:${cache.config.version ?? ''}`;
    const [ownerKey, rivalKey] = [`owner:${key}`, `rival:${key}`];
    const life = { expire: this.claimLife() };
    const [found, rival = fingerprint] = await Promise.all([claims.get(ownerKey), claims.get(rivalKey)]);
    const owner =
      found ??
      ((await claims.putIfAbsent(ownerKey, fingerprint, life)) ? fingerprint : await claims.get(ownerKey));
    if (owner === undefined) return;

    this.isOwner = owner === fingerprint && rival === fingerprint;
    if (this.isOwner) return found === undefined ? undefined : claims.put(ownerKey, fingerprint, life);
    this.warn();
    if (owner !== fingerprint) await claims.put(rivalKey, fingerprint, { expire: `${TRUST}ms` });
  }

  private claimLife(): Duration {
    const { expire, jitter, nullExpire = 0, staleIfError } = this.cache.config;
    // A refresh prolongs entries with no call to renew the claim.
    const longest =
      typeof expire === 'number' && !this.reader.isRefreshed ? Math.max(expire, nullExpire) : Infinity;
    const life = Math.ceil(longest * (1 + jitter) + staleIfError + 2 * TRUST);
    return Number.isFinite(life) ? `${life}ms` : 'forever';
  }

  private warn(): void {
    if (this.hasWarned) return;
    this.hasWarned = true;
    this.manager.reporter.logger.warn(
      `${this.cache.name} runs uncached: its class name looks minified, and a different class, in another app or another build, uses the same cache name on this Redis. ${NAME_FIX}`,
    );
  }
}
