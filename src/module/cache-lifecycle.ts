import type { OnApplicationShutdown, OnModuleInit } from '@nestjs/common';
import type { ApplicationConfig, HttpAdapterHost, LazyModuleLoader } from '@nestjs/core';
import type { CacheRuntime } from '../cache/cache-runtime.js';
import type { CacheApplication } from './cache-application.js';
import { RequestScopeInterceptor, scopeHttpRequests } from './request-scopes.js';

const LIFECYCLE = Symbol.for('nestjs-method-cache.lifecycle');

/** Hooks one app's cache into Nest: its start, its end, its requests and its lazy modules. */
export class CacheLifecycle implements OnModuleInit, OnApplicationShutdown {
  private isHttpScoped = false;

  private constructor(
    private readonly application: CacheApplication,
    private readonly runtime: CacheRuntime,
    private readonly http: HttpAdapterHost,
  ) {}

  static of(
    application: CacheApplication & { [LIFECYCLE]?: CacheLifecycle },
    runtime: CacheRuntime,
    http: HttpAdapterHost,
    config: ApplicationConfig,
    lazyModules: LazyModuleLoader,
  ): CacheLifecycle {
    if (application[LIFECYCLE]) return application[LIFECYCLE];
    // An APP_INTERCEPTOR would sit on every route of every app, with or without `requestCache`.
    if (application.config?.requestCache)
      config.addGlobalInterceptor(new RequestScopeInterceptor(runtime.contexts));
    // Nest tells no one of a lazy module, and injects nothing into its values and factory results.
    const load = lazyModules.load.bind(lazyModules);
    lazyModules.load = (...args) => load(...args).then((module) => (application.rescan(), module));
    return (application[LIFECYCLE] = new CacheLifecycle(application, runtime, http));
  }

  configureHttp(): void {
    if (this.isHttpScoped || !this.application.config?.requestCache) return;
    this.isHttpScoped = true;
    scopeHttpRequests(this.http.httpAdapter, this.runtime.contexts);
  }

  onModuleInit(): Promise<void> {
    return this.application.initialize();
  }

  /** The last kind of hook, so that other providers can use the cache while they shut down. */
  onApplicationShutdown(): Promise<void> {
    return this.runtime.close();
  }
}
