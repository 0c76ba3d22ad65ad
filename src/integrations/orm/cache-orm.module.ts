import { Global, Module } from '@nestjs/common';
import { LazyModuleLoader, ModulesContainer } from '@nestjs/core';
import { CacheError, CacheManager } from '../../cache/index.js';
import { ORM_APP } from '../../module/tokens.js';
import { ADAPTERS } from './adapters.js';
import { hostOf } from './clients.js';
import { OrmApp } from './orm-app.js';

/**
 * Ties the TypeORM, Prisma, Mongoose, MikroORM, Sequelize, Drizzle and Kysely clients among the app's providers to
 * the cache: their transactions become cache transactions, and their entities come back whole from a hit or are
 * refused. Import it once, beside `CacheModule`.
 *
 * @example
 * \@Module({ imports: [CacheModule, CacheOrmModule] })
 * class AppModule {}
 */
@Global()
@Module({
  providers: [
    {
      provide: ORM_APP,
      inject: [CacheManager, ModulesContainer, LazyModuleLoader],
      useFactory: (...dependencies: Parameters<typeof OrmApp.of>) => OrmApp.of(...dependencies),
    },
  ],
})
export class CacheOrmModule {
  /**
   * Ties a client that is no provider to every app that imports this module, before or after boot, and returns it.
   * @throws `CACHE_INVALID_ARGUMENT` if it is not the client of one of these ORMs.
   *
   * @example
   * const dataSource = CacheOrmModule.adapt(new DataSource({ type: 'postgres' }));
   */
  static adapt<Client extends object>(client: Client): Client {
    const host = hostOf(client);
    if (!host) {
      const names = ADAPTERS.map(({ name }) => name).join(', ');
      throw new CacheError(
        'CACHE_INVALID_ARGUMENT',
        `CacheOrmModule.adapt: this is not a client of an ORM that it knows (${names}). Pass the client itself, not a promise, a pool or a wrapper of it. With another library, use \`cache.transaction\`.`,
      );
    }
    OrmApp.useEverywhere(host);
    return client;
  }
}
