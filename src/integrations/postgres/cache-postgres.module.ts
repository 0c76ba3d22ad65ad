import {
  type DynamicModule,
  type FactoryProvider,
  Global,
  Module,
  type ModuleMetadata,
} from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { CacheManager, type CacheManagerImpl, configError } from '../../cache/index.js';
import type { AnyArgs } from '../../decorators/decorator-options.js';
import { FEED, unwrapInput, wrapInput } from '../../module/tokens.js';
import type { CachePostgresOptions } from './options.js';
import { PostgresApp } from './postgres-app.js';

const OPTIONS = Symbol.for('nestjs-method-cache.postgres-options');

/** How `CachePostgresModule.forRootAsync` gets its options. */
export interface CachePostgresAsyncOptions {
  /** The modules that provide what is injected. @defaultValue `[]` */
  imports?: ModuleMetadata['imports'];
  /** The arguments of `useFactory`. @defaultValue `[]` */
  inject?: FactoryProvider['inject'];
  /** Gives the options. */
  useFactory: (...args: AnyArgs) => CachePostgresOptions | Promise<CachePostgresOptions>;
}

/**
 * Makes each cached method depend on the PostgreSQL rows that its SQL read, so that any commit which changes them
 * ends the entry. Import it once, beside `CacheModule`: bare to configure it by `CACHE_POSTGRES_*` variables, or
 * through `forRoot` or `forRootAsync`.
 *
 * @example
 * \@Module({ imports: [CacheModule, CachePostgresModule] }) // set CACHE_POSTGRES_URL
 * class AppModule {}
 */
@Global()
@Module({
  providers: [
    {
      provide: FEED,
      inject: [CacheManager, ModulesContainer, LazyModuleLoader, { token: OPTIONS, optional: true }],
      useFactory: (
        manager: CacheManagerImpl,
        modules: ModulesContainer,
        lazy: LazyModuleLoader,
        options: unknown,
      ) => PostgresApp.of(manager, modules, lazy, unwrapInput(options)),
    },
  ],
})
export class CachePostgresModule {
  /**
   * Configures it. What the options leave out comes from the environment.
   *
   * @example
   * CachePostgresModule.forRoot({ url: 'postgres://localhost/shop', install: true, ignore: ['audit_*'] });
   */
  static forRoot(options: CachePostgresOptions = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  /**
   * Configures it from other providers, such as `ConfigService`.
   *
   * @example
   * CachePostgresModule.forRootAsync({
   *   inject: [ConfigService],
   *   useFactory: (config: ConfigService) => ({ url: config.get<string>('DATABASE_URL') }),
   * });
   */
  static forRootAsync({ imports, inject, useFactory }: CachePostgresAsyncOptions): DynamicModule {
    if (typeof useFactory !== 'function')
      throw configError(['CachePostgresModule.forRootAsync: give `useFactory`.']);
    const provider = {
      provide: OPTIONS,
      inject,
      useFactory: async (...args: unknown[]) => wrapInput((await useFactory(...args)) ?? {}),
    };
    return { module: CachePostgresModule, imports, providers: [provider], exports: [OPTIONS] };
  }
}
