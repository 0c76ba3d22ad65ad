import {
  type CacheConfig,
  checkRefresh,
  type Declaration,
  resolveCacheConfig,
} from './config/cache-config.js';
import { cacheFields } from './config/cache-settings.js';
import { type Report, text, within } from './config/fields.js';
import type { Refresh } from './config/load-settings.js';
import { DEFAULT_AREA, type ListedCache, type ManagerConfig } from './config/manager-config.js';
import { type Declared, mergeDeclarations, NOTHING_DECLARED } from './config/merge-declarations.js';
import { nearestName } from './config/nearest-name.js';
import type { NamedCache } from './named-cache.js';
import type { Reporter } from './observe/reporter.js';

/** One place's use of a cache. */
export interface CacheUse extends Declaration {
  readonly area: string | undefined;
  readonly name: string;
  /** How messages name the place, such as a method. */
  readonly place: string;
  /** How the place refreshes the entries that it reads. */
  readonly refresh?: Refresh;
}

const idOf = (area: string, name: string): string => JSON.stringify([area, name]);

/** The caches of one app. Each gets the settings that all its users have declared between them. */
export class DeclaredCaches {
  private readonly caches = new Map<string, { cache: NamedCache; declared: Declared }>();
  private readonly reserved = new Map<string, CacheUse[]>();
  private readonly withoutRemote = new Set<string>();

  constructor(
    private readonly config: ManagerConfig,
    private readonly reporter: Reporter,
    private readonly create: (area: string, name: string) => NamedCache,
  ) {}

  get all(): NamedCache[] {
    return [...this.caches.values()].map(({ cache }) => cache);
  }

  /** The caches that the `caches` option declares. */
  get listed(): CacheUse[] {
    const toUse = ([name, { area }]: [string, ListedCache]) => ({
      name,
      area,
      place: `caches["${name}"]`,
      settings: {},
    });
    return [...this.config.caches].map(toUse);
  }

  /** The `timeUnit` that a cache inherits. */
  unitFor(name: unknown, area: unknown) {
    const home = this.config.areas.get(this.areaOf(name as string, area as string | undefined));
    return this.config.caches.get(name as string)?.settings.timeUnit ?? home?.defaults.timeUnit;
  }

  /** The parsers of a cache's options, whose bare numbers count in the unit that the cache inherits. */
  fieldsFor(name: unknown, area: unknown) {
    return { ...cacheFields(this.unitFor(name, area)), name: text, area: text };
  }

  /** The area of a cache whose user names none. */
  areaOf(name: string, area: string | undefined): string {
    return area ?? this.config.caches.get(name)?.area ?? DEFAULT_AREA;
  }

  find(name: string, area: string | undefined): NamedCache | undefined {
    const id = idOf(this.areaOf(name, area), name);
    if (!this.caches.has(id)) this.declareReserved(id);
    return this.caches.get(id)?.cache;
  }

  /** Declares caches only once someone asks for them, and overlooks their mistakes. */
  reserve(uses: readonly CacheUse[]): void {
    for (const use of uses) {
      const id = idOf(this.areaOf(use.name, use.area), use.name);
      this.reserved.set(id, [...(this.reserved.get(id) ?? []), use]);
      if (this.caches.has(id)) this.declareReserved(id);
    }
  }

  /** Why there is no such cache, and what to do. `declare` says how the writer's author would declare one. */
  explainMissing(name: string, area: string | undefined, declare = 'Declare it with @Cached'): string {
    const known = [...this.all, ...[...this.reserved.values()].flat()];
    const elsewhere = known.find((cache) => cache.name === name);
    const near = nearestName(
      name,
      known.map((cache) => cache.name),
    );
    let advice = `${declare}, or in \`caches\` if only another service or a lazy module reads it.`;
    if (elsewhere) advice = `Did you mean \`area: '${this.areaOf(name, elsewhere.area)}'\`?`;
    else if (near !== undefined) advice = `Did you mean "${near}"? If not: ${advice}`;
    return `no cache named "${name}" is declared in area "${this.areaOf(name, area)}". ${advice}`;
  }

  /** Creates or completes the caches of `uses`. One with a mistake is reported and left as it was. */
  declare(uses: readonly CacheUse[], report: Report): void {
    const drafts = new Map<
      string,
      { use: CacheUse; declared: Declared; changed: boolean; isSound: boolean }
    >();
    for (const use of uses) {
      const id = idOf(this.areaOf(use.name, use.area), use.name);
      const known = this.caches.get(id)?.declared;
      const draft = drafts.get(id) ?? {
        use,
        declared: known ?? NOTHING_DECLARED,
        changed: !known,
        isSound: true,
      };
      const { declared, changed } = mergeDeclarations(draft.declared, use, use.place, (problem) => {
        draft.isSound = false;
        report(`${use.place}: ${problem}`);
      });
      drafts.set(id, Object.assign(draft, { declared, changed: draft.changed || changed }));
    }
    for (const [id, { use, declared, changed, isSound }] of drafts) {
      if (!changed) continue;
      const area = this.areaOf(use.name, use.area);
      const { config, isValid } = this.resolve(area, use.name, declared, report);
      const known = this.caches.get(id);
      // A new cache is made despite mistakes, or each write to it would be reported as one more.
      if (!config || (known && !(isSound && isValid))) continue;
      const cache = known?.cache ?? this.create(area, use.name);
      cache.configure(config);
      this.caches.set(id, { cache, declared });
    }
    for (const { name, area, place, refresh } of uses) {
      const config = refresh && this.find(name, area)?.config;
      if (config) checkRefresh(refresh, config, this.warningsAt(place));
    }
    this.warnOfMissingRemote();
  }

  /** Takes back a cache that was declared with mistakes. */
  discard(cache: NamedCache): void {
    cache.close();
    this.caches.delete(idOf(cache.area, cache.name));
  }

  private declareReserved(id: string): void {
    const uses = this.reserved.get(id);
    this.reserved.delete(id);
    if (uses) this.declare(uses, () => undefined);
  }

  private resolve(
    areaName: string,
    name: string,
    declared: Declared,
    report: Report,
  ): { config?: CacheConfig; isValid: boolean } {
    const place = `${declared.places.join(', ')} (cache "${name}")`;
    const area = this.config.areas.get(areaName);
    if (!area) {
      const known = [...this.config.areas.keys()].map((one) => `"${one}"`).join(', ');
      report(
        `${place}: there is no area "${areaName}". Use one of ${known}, or add it to \`areas\` or by CACHE_AREA_<AREA>_… variables.`,
      );
      return { isValid: false };
    }
    let isValid = true;
    const config = resolveCacheConfig(name, declared, area, this.config, {
      problem: within(place, (problem) => ((isValid = false), report(problem))),
      warning: this.warningsAt(place),
      lacksRemote: () => this.withoutRemote.add(name),
    });
    return { config, isValid };
  }

  private warningsAt(place: string): Report {
    return within(place, (warning) => this.reporter.report('warn', warning, warning));
  }

  private warnOfMissingRemote(): void {
    if (this.withoutRemote.size === 0) return;
    const names = [...this.withoutRemote].map((name) => `"${name}"`).join(', ');
    this.withoutRemote.clear();
    const message = `No Redis is configured, so these REMOTE and BOTH caches run within this process: ${names}. Set CACHE_REDIS_URL to share them.`;
    this.reporter.report('warn', 'no remote', message);
  }
}
