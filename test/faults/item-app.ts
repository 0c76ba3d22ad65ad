import { Injectable } from '@nestjs/common';
import {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CachePenetrationProtect,
  CacheUpdate,
} from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { deferred, eventually } from '../support/wait.js';

/** The source that the apps of one test share. A row is `'old'` until it is set. */
export class Database {
  readonly rows = new Map<number, string>();
  loads = 0;
  private gate: { reached: () => void; opened: Promise<void> } | undefined;

  async read(id: number) {
    const { gate } = this;
    const value = this.rows.get(id) ?? 'old';
    this.loads++;
    this.gate = undefined;
    gate?.reached();
    await gate?.opened;
    return value;
  }

  /** Starts `call`, and resolves once its load has read the row. The load ends at `finish()`. */
  async stall<T>(call: () => Promise<T>) {
    const [reached, opened] = [deferred(), deferred()];
    this.gate = { reached: reached.resolve, opened: opened.promise };
    const result = call();
    await reached.promise;
    return { finish: () => (opened.resolve(), result) };
  }
}

export const PROTECTION_TIMEOUT = 1000;

@Injectable()
class Items {
  constructor(private readonly database: Database) {}

  @Cached({ name: 'item' })
  async find(id: number) {
    return this.database.read(id);
  }

  @Cached({ name: 'item' })
  @CachePenetrationProtect({ timeout: `${PROTECTION_TIMEOUT}ms` })
  async findProtected(id: number) {
    return this.database.read(id);
  }

  @CachedBatch({ name: 'item' })
  async findAll(ids: number[]) {
    return new Map(await Promise.all(ids.map(async (id) => [id, await this.database.read(id)] as const)));
  }

  @Cached({ name: 'item-page', tags: ['pages'] })
  async page(id: number) {
    return this.database.read(id);
  }

  @CacheUpdate({ name: 'item', key: '#p0', value: '#p1' })
  async save(id: number, value: string) {
    this.database.rows.set(id, value);
  }

  @CacheInvalidate({ name: 'item', key: '#p0' })
  async change(id: number, value: string) {
    this.database.rows.set(id, value);
  }
}

/** Boots an app on `database`. Its caches are `REMOTE` unless `cacheType` says otherwise. */
export async function bootItemApp(database: Database, { cacheType = 'REMOTE', ...options }: any = {}) {
  const app = await createApp([Items, { provide: Database, useValue: database }], {
    remoteTimeout: '2s',
    defaults: { cacheType },
    ...options,
  });
  const health = () => app.manager.health()[0];
  return {
    ...app,
    database,
    health,
    items: app.get(Items),
    cache: app.manager.getCache<number, string>('item'),
    until: (status: string, limit = 15_000) =>
      eventually(() => expect(health()).toEqual(expect.objectContaining({ status })), limit),
    outageLogs: () => app.logs.warn.filter((line) => line.includes('CACHE_REMOTE')),
    recoveryLogs: () => app.logs.log.filter((line) => line.includes('has recovered')),
  };
}

export type ItemApp = Awaited<ReturnType<typeof bootItemApp>>;
