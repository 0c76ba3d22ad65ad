import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { Test, type TestingModule } from '@nestjs/testing';
import type * as Ioredis from 'ioredis';
import type { CacheManager } from 'nestjs-method-cache';
import { type Relay, startRelay } from '../support/relay.js';
import type { CacheSpec } from './cache-graph.js';
import type { History } from './history.js';
import { type CopyOptions, type Library, loadLibraryCopy } from './library-copy.js';
import type { Load } from './load.js';
import { defineRowService, type RowService } from './row-service.js';
import { defineWriterService, type WriterService } from './writer-service.js';

export const REMOTE_TIMEOUT = 100;
export const OUTAGE_EXPIRE = 100;
const BREAKER_EVENTS = 'nestjs-method-cache:breaker';

/** One app, with its own copy of the library, its own clock and its own relay to Redis. */
export class HistoryNode {
  library: Library;
  manager: CacheManager;
  relay: Relay;
  writers: WriterService;
  /** A node that only reads keeps its local copies, so a missed broadcast shows. */
  isReadOnly = false;
  /** Gets each message that the node's subscriber gets, in the same order. */
  onMessage: (message: string) => void;
  breakerChanges = 0;
  readonly services = new Map<CacheSpec, RowService>();
  /** What the library has logged as errors. Nest has one logger, so they may be another node's. */
  readonly errors: string[] = [];
  private module: TestingModule;

  constructor(
    readonly name: string,
    private readonly driver: string,
  ) {}

  get health() {
    return this.manager.health()[0];
  }

  /** Returns what tells whether the breaker has been closed all the time from now on. */
  watchLink() {
    const changes = this.health.breaker === 'closed' ? this.breakerChanges : NaN;
    return () => changes === this.breakerChanges;
  }

  async start(redisPort: number, options: CopyOptions, { graph, writers }: History, load: Load) {
    this.relay = await startRelay(redisPort);
    const library = loadLibraryCopy({ ...options, packages: { ioredis: this.tappedIoredis() } });
    this.library = library;
    const WriterService = defineWriterService(library, writers);
    const rowServices = graph.caches.map((cache) => ({
      provide: cache.name,
      useClass: defineRowService(library, cache, (keys, operation) =>
        load(
          this,
          keys.map((key) => cache.entries[key]),
          operation,
        ),
      ),
    }));
    const providers = [WriterService, ...rowServices];
    const cacheModule = library.CacheModule.forRoot({
      redis: this.relay.url,
      remoteTimeout: `${REMOTE_TIMEOUT}ms`,
      outageExpire: `${OUTAGE_EXPIRE}ms`,
    });
    this.module = await Test.createTestingModule({ imports: [cacheModule], providers })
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
    await this.relay?.stop();
  }

  private readonly countBreakerChange = ({ manager }: any) => {
    if (manager === this.manager) this.breakerChanges++;
  };

  /** The library subscribes on a duplicate of its client, and listens to the newest one only. */
  private tappedIoredis() {
    const ioredis = jest.requireActual<typeof Ioredis>(this.driver);
    let newest: Ioredis.Redis;
    const hear = (from: Ioredis.Redis, message: string) => from === newest && this.onMessage?.(message);
    class Redis extends ioredis.Redis {
      override duplicate(options): any {
        const subscriber = (newest = super.duplicate(options));
        return subscriber.on('message', (_, message) => hear(subscriber, message));
      }
    }
    return { __esModule: true, default: Redis, Redis, Cluster: ioredis.Cluster };
  }
}
