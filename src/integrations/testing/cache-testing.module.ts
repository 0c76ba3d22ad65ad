import { type DynamicModule, Global, Module, type Provider } from '@nestjs/common';
import type { ManagerConfig } from '../../cache/index.js';
import type { ConfigOverride } from '../../module/app-binder.js';
import { CacheModule } from '../../module/cache.module.js';
import { CONFIG_OVERRIDE, wrapInput } from '../../module/tokens.js';

function withoutRemote(changes: Partial<ManagerConfig>): Provider {
  const override: ConfigOverride = ({ manager, ...config }) => {
    const areas = new Map([...manager.areas].map(([name, area]) => [name, { ...area, remote: undefined }]));
    return { ...config, manager: { ...manager, areas, requireRemote: false, isLocalOnly: true, ...changes } };
  };
  return { provide: CONFIG_OVERRIDE, useFactory: () => wrapInput(override) };
}

/**
 * Keeps every cache in the process, whatever `redis`, `store` or `requireRemote` the options and the environment
 * set. All other settings hold. Import it alone, or beside a module that imports `CacheModule`.
 *
 * @example
 * const app = await Test.createTestingModule({ imports: [AppModule, CacheTestingModule] }).compile();
 */
@Global()
@Module({ imports: [CacheModule], providers: [withoutRemote({})], exports: [CONFIG_OVERRIDE] })
export class CacheTestingModule {
  /**
   * The same with caching switched off: every call runs its method. Decorators are still checked at boot.
   *
   * @example
   * await Test.createTestingModule({ imports: [AppModule, CacheTestingModule.passThrough()] }).compile();
   */
  static passThrough(): DynamicModule {
    return { module: CacheTestingModule, providers: [withoutRemote({ enabled: false })] };
  }
}
