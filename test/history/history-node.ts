import * as asyncHooks from 'node:async_hooks';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import * as nest from '@nestjs/common';
import { Test, type TestingModule } from '@nestjs/testing';
import type { CacheManager } from 'nestjs-method-cache';
import type { Relay } from '../support/relay.js';
import type { CacheSpec } from './cache-graph.js';
import type { DatabaseLink } from './database.js';
import { Freezer } from './freezer.js';
import type { History } from './history.js';
import { type CopyOptions, type Library, loadLibraryCopy } from './library-copy.js';
import type { Load } from './load.js';
import type { Random } from './random.js';
import { defineRowService, type RowService } from './row-service.js';
import type { Route } from './servers.js';
import { tapIoredis } from './tapped-ioredis.js';
import { defineWriterService, type WriterService } from './writer-service.js';

export const REMOTE_TIMEOUT = 100;
export const OUTAGE_EXPIRE = 100;
const BREAKER_EVENTS = 'nestjs-method-cache:breaker';

/** The test environment keeps every storage, so the class must not keep its node alive. */
const storageListedIn = (storages: asyncHooks.AsyncLocalStorage<unknown>[]) =>
  class extends asyncHooks.AsyncLocalStorage<unknown> {
    constructor() {
      super();
      storages.push(this);
    }
  };

/** One app, with its own copy of the library, its own clocks and timers, and its own relays to Redis. */
export class HistoryNode {
  library: Library;
  manager: CacheManager;
  /** Its links to Redis, and its feed's to PostgreSQL. */
  relays: Relay[] = [];
  /** Set before it starts, if the rows are in PostgreSQL. */
  database: DatabaseLink | undefined;
  writers: WriterService;
  /** What is wrong with it at present. A freeze counts until its first calls are answered. */
  fault: string | undefined;
  /** Gets each message that the node's subscriber gets, in the same order. */
  onMessage: (message: string) => void;
  breakerChanges = 0;
  readonly freezer = new Freezer();
  readonly services = new Map<CacheSpec, RowService>();
  /** What the library has logged as errors. Nest has one logger, so they may be another node's. */
  readonly errors: string[] = [];
  private feedOutages = 0;
  private writeStops = 0;
  private module: TestingModule;
  /** Until it is disabled, each of these slows every promise of the runs that follow. */
  private readonly storages: asyncHooks.AsyncLocalStorage<unknown>[] = [];

  constructor(
    readonly name: string,
    private readonly driver: string,
  ) {}

  get health() {
    return this.manager.health()[0];
  }

  get isReadOnly() {
    return this.writeStops > 0;
  }

  /** Its own writes would remove the old entries that a fault has left. Returns what lets it write again. */
  stopWriting() {
    this.writeStops++;
    return () => void this.writeStops--;
  }

  /** Returns what tells whether the breaker has been closed all the time from now on. */
  watchLink() {
    const changes = this.health.breaker === 'closed' ? this.breakerChanges : NaN;
    return () => changes === this.breakerChanges;
  }

  /** Returns what tells whether it has been reading PostgreSQL's changes all the time from now on. */
  watchFeed() {
    const outages = this.health.feed.status === 'up' ? this.feedOutages : NaN;
    return () => outages === this.feedOutages;
  }

  /** Mostly one turn of the event loop, and sometimes long enough for several round trips. */
  delay(random: Random) {
    const { setImmediate, setTimeout } = this.freezer.promises;
    return random.chance(75) ? setImmediate() : setTimeout(random.below(random.chance(90) ? 4 : 30));
  }

  async start({ relays, redis }: Route, options: CopyOptions, history: History, load: Load) {
    const { graph, writers, syncLocal } = history;
    const { database } = this;
    this.relays = database ? [...relays, database.feedRelay] : relays;
    const library = loadLibraryCopy({ ...options, ...this.standIns(), withPostgres: Boolean(database) });
    this.library = library;
    const WriterService = defineWriterService(library, writers);
    const rowServices = graph.caches.map((cache) => ({
      provide: cache.name,
      useClass: defineRowService(library, cache, syncLocal, (keys, operation) =>
        load(
          this,
          keys.map((key) => cache.entries[key]),
          operation,
        ),
      ),
    }));
    const providers = [WriterService, ...rowServices];
    const cacheModule = library.CacheModule.forRoot({
      redis,
      remoteTimeout: `${REMOTE_TIMEOUT}ms`,
      outageExpire: `${OUTAGE_EXPIRE}ms`,
    });
    const imports = [cacheModule];
    if (database) imports.push(library.CachePostgresModule.forRoot({ url: database.feedUrl, install: true }));
    this.module = await Test.createTestingModule({ imports, providers })
      .setLogger({ log() {}, warn() {}, error: (message) => void this.errors.push(message) })
      .compile();
    await this.module.init();
    this.manager = this.module.get(library.CacheManager);
    this.writers = this.module.get(WriterService);
    for (const cache of graph.caches) this.services.set(cache, this.module.get(cache.name));
    subscribe(BREAKER_EVENTS, this.countBreakerChange);
  }

  async stop() {
    unsubscribe(BREAKER_EVENTS, this.countBreakerChange);
    await this.module?.close();
    await this.database?.stop();
    await Promise.all(this.relays.map((relay) => relay.stop()));
    for (const storage of this.storages) storage.disable();
  }

  private readonly countBreakerChange = ({ manager }: any) => {
    if (manager === this.manager) this.breakerChanges++;
  };

  /** What the library's copy gets in place of the real modules and globals. */
  private standIns(): CopyOptions {
    const { freezer, storages } = this;
    const { setTimeout, clearTimeout } = freezer.timers;
    const packages = {
      ioredis: tapIoredis(this.driver, (message) => this.onMessage?.(message)),
      'node:async_hooks': { ...asyncHooks, AsyncLocalStorage: storageListedIn(storages) },
      'node:timers': freezer.timers,
      'node:timers/promises': freezer.promises,
    };
    const globals = { setTimeout, clearTimeout };
    if (!this.database) return { packages, globals };
    // The copies of the library in one process share their hooks on `pg` through `globalThis`.
    return { packages: { ...packages, ...this.databaseStandIns() }, globals: { ...globals, globalThis: {} } };
  }

  private databaseStandIns() {
    const countOutage = () => this.feedOutages++;
    class Logger extends nest.Logger {
      override warn(message: string) {
        if (message.startsWith("PostgreSQL's changes can't be read")) countOutage();
      }
    }
    return {
      pg: this.database.pg,
      '@nestjs/common': { ...nest, Logger },
      // It finds no other copy of `pg` to hook.
      'node:module': { createRequire: () => Object.assign(() => {}, { cache: {} }) },
    };
  }
}
