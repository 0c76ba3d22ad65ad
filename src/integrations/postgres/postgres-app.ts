import type { OnApplicationBootstrap, OnModuleInit } from '@nestjs/common';
import type { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import type { CacheManagerImpl } from '../../cache/index.js';
import { hookLoadedDrivers } from './driver/loaded-drivers.js';
import { watchOrmClients } from './driver/orm-clients.js';
import { watchQueries } from './driver/pg-hooks.js';
import { QueryWatcher } from './driver/query-watcher.js';
import { Feed } from './feed/feed.js';
import { resolvePostgresConfig } from './options.js';
import { loadParser } from './reads/index.js';
import { describeTag } from './tags.js';

const APP = Symbol.for('nestjs-method-cache.postgres-app');

/** Ties one app's caches to one database, for as long as the caches are open. */
export class PostgresApp implements OnModuleInit, OnApplicationBootstrap {
  private constructor(private readonly lookForClients: () => void) {}

  static of(
    manager: CacheManagerImpl & { [APP]?: Promise<PostgresApp> },
    modules: ModulesContainer,
    lazy: LazyModuleLoader,
    options: unknown,
  ): Promise<PostgresApp> {
    return (manager[APP] ??= this.start(manager, modules, lazy, options).catch(async (error: unknown) => {
      await manager.close();
      throw error;
    }));
  }

  private static async start(
    manager: CacheManagerImpl,
    modules: ModulesContainer,
    lazy: LazyModuleLoader,
    options: unknown,
  ): Promise<PostgresApp> {
    const config = resolvePostgresConfig(options);
    const { extensions, reporter, sources, feed: port } = manager;
    await loadParser();
    const feed = new Feed(config, port, reporter);
    const watcher = new QueryWatcher(manager, feed);
    const unwatch = watchQueries(watcher);
    const clients = watchOrmClients(modules, (message) => reporter.logger.warn(message));
    hookLoadedDrivers();
    sources.tagNames.push(describeTag);
    extensions.beforeLoadEnds.push(() => watcher.noteProgress());
    extensions.onClose.push(() => (unwatch(), feed.close()));
    feed.onSchemaCheck = hookLoadedDrivers;
    await feed.start();
    port.release();
    const lookForClients = (): void => (hookLoadedDrivers(), clients.showAll());
    const load = lazy.load.bind(lazy);
    lazy.load = (...args) => load(...args).then((module) => (lookForClients(), module));
    return new PostgresApp(lookForClients);
  }

  onModuleInit(): void {
    this.lookForClients();
  }

  /** A provider may have made its client in its own `onModuleInit`. */
  onApplicationBootstrap(): void {
    this.lookForClients();
  }
}
