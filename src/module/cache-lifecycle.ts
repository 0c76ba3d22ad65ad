import type { OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, LazyModuleLoader } from '@nestjs/core';
import type { CacheManagerImpl } from '../cache/index.js';
import type { AppBinder } from './app-binder.js';
import { keepOffRoutes } from './keep-off-routes.js';
import { RequestScopeInterceptor, scopeHttpRequests, scopeLostRequests } from './request-scopes.js';

const LIFECYCLE = Symbol.for('nestjs-method-cache.lifecycle');

/** Hooks one app's cache into Nest: its start, its end, its requests and its lazy modules. */
export class CacheLifecycle implements OnModuleInit, OnApplicationShutdown {
  private readonly scopes: RequestScopeInterceptor | undefined;
  private isHttpScoped = false;

  private constructor(
    private readonly binder: AppBinder,
    private readonly manager: CacheManagerImpl,
    private readonly http: HttpAdapterHost,
    private readonly config: ApplicationConfig,
  ) {
    // An APP_INTERCEPTOR would sit on every route of every app, with or without `requestCache`.
    this.scopes = binder.config?.requestCache ? new RequestScopeInterceptor(manager.callers) : undefined;
    if (this.scopes) config.addGlobalInterceptor(this.scopes);
  }

  static of(
    binder: AppBinder & { [LIFECYCLE]?: CacheLifecycle },
    manager: CacheManagerImpl,
    http: HttpAdapterHost,
    config: ApplicationConfig,
    lazyModules: LazyModuleLoader,
  ): CacheLifecycle {
    if (binder[LIFECYCLE]) return binder[LIFECYCLE];
    // Nest tells no one of a lazy module, and injects nothing into its values and factory results.
    const load = lazyModules.load.bind(lazyModules);
    lazyModules.load = (...args) => load(...args).then((module) => (binder.rescan(), module));
    return (binder[LIFECYCLE] = new CacheLifecycle(binder, manager, http, config));
  }

  configureHttp(): void {
    if (this.isHttpScoped || !this.binder.config?.requestCache) return;
    this.isHttpScoped = true;
    const { httpAdapter } = this.http;
    const { callers } = this.manager;
    scopeHttpRequests(httpAdapter, callers);
    if (this.scopes) keepOffRoutes(this.config, this.scopes, () => scopeLostRequests(httpAdapter, callers));
  }

  onModuleInit(): Promise<void> {
    return this.binder.initialize();
  }

  /** The last kind of hook, so that other providers can use the cache while they shut down. */
  onApplicationShutdown(): Promise<void> {
    return this.manager.close();
  }
}
