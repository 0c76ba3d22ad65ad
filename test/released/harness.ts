import { Test } from '@nestjs/testing';
import { recordingLogger } from '../support/app.js';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { LIBRARIES, type Library, type Version } from '../support/released.js';

/** Declares a service with the decorators of the version that it is given. */
export type ServiceOf<T> = (library: Library) => new (...args: any[]) => T;

/**
 * Gives the file a Redis that is empty before each test, and boots apps of either version on it. They are closed
 * after each test.
 *
 *     const { bootEach } = useSharedRedis();
 *     const [old, now] = await bootEach(['released', 'current'], ({ Cached }) => {
 *       class Users {
 *         @Cached({ name: 'user' })
 *         async find(id) {}
 *       }
 *       return Users;
 *     });
 *     await old.service.find(1);
 */
export function useSharedRedis() {
  let redis: TestRedis;
  const running = new Set<() => Promise<void>>();

  beforeAll(async () => void (redis = await startRedis()));
  afterEach(async () => {
    await Promise.all([...running].map((close) => close()));
    await redis.client.flushall();
  });
  afterAll(() => redis.stop());

  /** `options` go to `CacheModule.forRoot`. Nest has one logger, so the newest app's `logs` get every app's lines. */
  async function boot<T>(version: Version, serviceOf?: ServiceOf<T>, options = {}) {
    const library = LIBRARIES[version];
    const Service = serviceOf?.(library);
    const { logs, logger } = recordingLogger();
    const module = await Test.createTestingModule({
      imports: [library.CacheModule.forRoot({ redis: redis.url, remoteTimeout: '5s', ...options })],
      providers: Service ? [Service] : [],
    })
      .setLogger(logger)
      .compile();
    const close = () => (running.delete(close), module.close());
    running.add(close);
    await module.init();
    const manager = module.get(library.CacheManager);
    return {
      module,
      manager,
      logs,
      close,
      service: Service && module.get<T>(Service),
      stats: (cache: string) => manager.stats().find(({ name }) => name === cache),
    };
  }

  /** An app of each version, in that order, with the same service and options. */
  async function bootEach<T>(versions: Version[], serviceOf?: ServiceOf<T>, options = {}) {
    const apps: Awaited<ReturnType<typeof boot<T>>>[] = [];
    for (const version of versions) apps.push(await boot(version, serviceOf, options));
    return apps;
  }

  return { boot, bootEach, redis: () => redis };
}
