import type { CacheManagerImpl, NamedCache } from '../../cache/index.js';
import type { ProviderScanner } from '../provider-scanner.js';
import { keyPartWarnings } from './key-parts.js';
import { type KnownUse, knownUsesOf } from './known-uses.js';
import { requestDataWarnings } from './request-data.js';
import { listedExpressionWarnings, unreadTagWarnings } from './tag-checks.js';

/** Warns, once each, of decorators that boot and are most likely wrong. Methods that come later are checked too. */
export class UseChecks {
  private readonly uses: KnownUse[] = [];
  private readonly logged = new Set<string>();
  private isStarted = false;

  constructor(
    private readonly manager: CacheManagerImpl,
    private readonly scanner: ProviderScanner,
  ) {}

  add(method: Parameters<typeof knownUsesOf>[0]): void {
    this.uses.push(...knownUsesOf(method));
  }

  /** Until the whole app is known, a writer's reader may just not have turned up yet. */
  start(): void {
    this.isStarted = true;
    this.run();
  }

  run(): void {
    if (!this.isStarted) return;
    const { uses, manager } = this;
    const { all } = manager.caches;
    const caches = new Map(uses.map((use) => [use, this.cacheAmong(all, use)]));
    const cacheOf = (use: KnownUse): NamedCache | undefined => caches.get(use);
    const read = new Set(uses.filter(({ reads }) => reads).map(cacheOf));
    // A cache that no method reads is read by hand, by a lazy module or by another service, with any tags.
    const areTagsKnown = all.every((cache) => read.has(cache) && !cache.config.track);
    const isShared = [...manager.config.areas.values()].some(({ remote }) => remote);
    const warnings = [
      ...requestDataWarnings(uses, cacheOf, this.scanner),
      ...listedExpressionWarnings(uses),
      ...keyPartWarnings(uses, cacheOf),
      ...(areTagsKnown ? unreadTagWarnings(uses, isShared) : []),
    ];
    for (const warning of warnings) {
      if (!this.logged.has(warning)) manager.reporter.logger.warn(warning);
      this.logged.add(warning);
    }
  }

  /** `find` would create the cache of a method that the pointcut leaves out. */
  private cacheAmong(all: NamedCache[], { options, reads, label }: KnownUse): NamedCache | undefined {
    const { caches } = this.manager;
    const name = (options.name ?? (reads ? label : undefined)) as string;
    const area = caches.areaOf(name, options.area as string | undefined);
    return all.find((cache) => cache.name === name && cache.area === area);
  }
}
