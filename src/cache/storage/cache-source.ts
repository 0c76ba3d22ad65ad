import { type CacheConfig, staysInProcess } from '../config/cache-config.js';
import type { Key } from '../keys/key.js';
import { readableKey } from '../keys/readable-key.js';
import type { RemoteArea } from '../remote/remote-area.js';
import type { Source } from './dependencies.js';
import type { WriteLog } from './write-log.js';

/** What `CacheSource` needs of a cache's storage. */
interface SourceStorage {
  readonly config: CacheConfig;
  readonly log: WriteLog;
}

/** A cache, as the entries of tracked caches depend on it. */
export class CacheSource implements Source {
  readonly log: WriteLog;
  private readonly space: string | undefined;

  constructor(
    readonly storage: SourceStorage,
    private readonly name: string,
    private readonly area: RemoteArea | undefined,
  ) {
    this.log = storage.log;
    this.space = area?.spaceOf(name);
  }

  get isBroadcast(): boolean {
    return this.storage.config.syncLocal;
  }

  get reachesLocalTiers(): boolean {
    return this.isBroadcast || staysInProcess(this.storage.config);
  }

  spaceIn({ link }: RemoteArea): string | undefined {
    const isLogged =
      link === this.area?.link && (this.isBroadcast || this.storage.config.cacheType === 'REMOTE');
    return isLogged ? this.space : undefined;
  }

  describe(key: Key | undefined): string {
    return `cache ${JSON.stringify(this.name)}, ${key === undefined ? 'any key' : `key ${readableKey(key)}`}`;
  }
}
