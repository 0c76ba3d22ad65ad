import type { OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, LazyModuleLoader } from '@nestjs/core';
import type { CacheManagerImpl } from '../cache/index.js';
import type { AppBinder } from './app-binder.js';
import { RequestScopeInterceptor, scopeHttpRequests } from './request-scopes.js';

const LIFECYCLE = Symbol.for('nestjs-method-cache.lifecycle');

/** Hooks one app's cache into Nest: its start, its end, its requests and its lazy modules. */
export class CacheLifecycle implements OnModuleInit, OnApplicationShutdown {
  private isHttpScoped = false;

  private constructor(
    private readonly binder: AppBinder,
    private readonly manager: CacheManagerImpl,
    private readonly http: HttpAdapterHost,
  ) {}

  static of(
    binder: AppBinder & { [LIFECYCLE]?: CacheLifecycle },
    manager: CacheManagerImpl,
    http: HttpAdapterHost,
    config: ApplicationConfig,
    lazyModules: LazyModuleLoader,
  ): CacheLifecycle {
    if (binder[LIFECYCLE]) return binder[LIFECYCLE];
    // An APP_INTERCEPTOR would sit on every route of every app, with or without `requestCache`.
    if (binder.config?.requestCache)
      config.addGlobalInterceptor(new RequestScopeInterceptor(manager.callers));
    // Nest tells no one of a lazy module, and injects nothing into its values and factory results.
    const load = lazyModules.load.bind(lazyModules);
    lazyModules.load = (...args) => load(...args).then((module) => (binder.rescan(), module));
    return (binder[LIFECYCLE] = new CacheLifecycle(binder, manager, http));
  }

  configureHttp(): void {
    if (this.isHttpScoped || !this.binder.config?.requestCache) return;
    this.isHttpScoped = true;
    scopeHttpRequests(this.http.httpAdapter, this.manager.callers);
  }

  onModuleInit(): Promise<void> {
    return this.binder.initialize();
  }

  /** The last kind of hook, so that other providers can use the cache while they shut down. */
  onApplicationShutdown(): Promise<void> {
    return this.manager.close();
  }
}
