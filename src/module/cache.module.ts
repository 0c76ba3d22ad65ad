import {
  type DynamicModule,
  type FactoryProvider,
  Global,
  Inject,
  Module,
  type ModuleMetadata,
  type NestModule,
  type Provider,
  type Type,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { CacheManager, configError } from '../cache/index.js';
import { BINDER } from '../decorators/binding-hook.js';
import type { AnyArgs } from '../decorators/decorator-options.js';
import { CacheInterceptor } from '../interceptor/cache.interceptor.js';
import { AppBinder } from './app-binder.js';
import { CacheLifecycle } from './cache-lifecycle.js';
import type { CacheModuleOptions } from './cache-module.options.js';
import { CONFIG_OVERRIDE, MANAGER, OPTIONS, unwrapInput, wrapInput } from './tokens.js';

/** A provider that supplies the options, for `useClass` and `useExisting`. */
export interface CacheOptionsFactory {
  /** The options, or a promise of them. */
  createCacheOptions(): CacheModuleOptions | Promise<CacheModuleOptions>;
}

/** How `forRootAsync` gets the options. Give one of `useFactory`, `useClass` and `useExisting`. */
export interface CacheModuleAsyncOptions {
  /** The modules that provide what is injected. @defaultValue `[]` */
  imports?: ModuleMetadata['imports'];
  /** The arguments of `useFactory`. @defaultValue `[]` */
  inject?: FactoryProvider['inject'];
  /** Gives the options. */
  useFactory?: (...args: AnyArgs) => CacheModuleOptions | Promise<CacheModuleOptions>;
  /** A class to create and ask for the options. */
  useClass?: Type<CacheOptionsFactory>;
  /** A provider to ask for the options. */
  useExisting?: Type<CacheOptionsFactory>;
}

const providers: Provider[] = [
  {
    provide: BINDER,
    inject: [ModulesContainer],
    useFactory: (modules: ModulesContainer) => AppBinder.of(modules),
  },
  {
    provide: CacheInterceptor,
    inject: [BINDER],
    useFactory: (binder: AppBinder) => binder.interceptor,
  },
  {
    provide: MANAGER,
    inject: [BINDER, { token: OPTIONS, optional: true }, { token: CONFIG_OVERRIDE, optional: true }],
    useFactory: (binder: AppBinder, options: unknown, override: unknown) =>
      binder.start(unwrapInput(options), unwrapInput(override)),
  },
  { provide: CacheManager, useExisting: MANAGER },
  {
    provide: CacheLifecycle,
    inject: [BINDER, MANAGER, HttpAdapterHost, ApplicationConfig, LazyModuleLoader],
    useFactory: (...dependencies: Parameters<typeof CacheLifecycle.of>) => CacheLifecycle.of(...dependencies),
  },
];

/**
 * Makes the cache decorators work in the whole app. Import it bare to configure it by `CACHE_*` variables
 * alone, or through `forRoot` or `forRootAsync` once. A configuration mistake fails boot with `CACHE_CONFIG`.
 *
 * @example
 * \@Module({ imports: [CacheModule] })
 * class AppModule {}
 */
@Global()
@Module({ providers, exports: [BINDER, CacheManager, CacheInterceptor] })
export class CacheModule implements NestModule {
  @Inject(CacheLifecycle) private readonly lifecycle!: CacheLifecycle;

  /**
   * Configures the cache. What the options leave out comes from the environment.
   *
   * @example
   * CacheModule.forRoot({ redis: 'redis://localhost:6379', keyPrefix: 'shop:', defaults: { expire: '10m' } });
   */
  static forRoot(options: CacheModuleOptions = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  /**
   * Configures the cache from other providers, such as `ConfigService`.
   *
   * @example
   * CacheModule.forRootAsync({
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ redis: config.get<string>('REDIS_URL') }),
   * });
   */
  static forRootAsync({
    imports,
    inject,
    useFactory,
    useClass,
    useExisting,
  }: CacheModuleAsyncOptions): DynamicModule {
    const source = useClass ?? useExisting;
    if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
      throw configError([
        'CacheModule.forRootAsync: give exactly one of `useFactory`, `useClass` and `useExisting`.',
      ]);
    }
    const create = useFactory ?? ((factory: CacheOptionsFactory) => factory.createCacheOptions());
    const options: Provider = {
      provide: OPTIONS,
      inject: source ? [source] : inject,
      useFactory: async (...args: [CacheOptionsFactory]) => wrapInput((await create(...args)) ?? {}),
    };
    return {
      module: CacheModule,
      imports,
      providers: useClass ? [useClass, options] : [options],
      exports: [OPTIONS],
    };
  }

  /** Nest calls this before it registers routes. */
  configure(): void {
    this.lifecycle.configureHttp();
  }
}
