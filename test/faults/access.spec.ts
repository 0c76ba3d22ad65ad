import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { inspect } from 'node:util';
import { startRedis, type TestRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';
import { bootItemApp, Database } from './item-app.js';
import { expectCorrectCalls, expectSharedCache } from './scenarios.js';
import { bootPair, forThisTest } from './servers.js';

const PASSWORD = 'hunter2@:/#%';
const userUrl = ({ port }: TestRedis) => `redis://app:${encodeURIComponent(PASSWORD)}@127.0.0.1:${port}`;

describe('an ACL user', () => {
  const KEYS_AND_CHANNELS = ['~cache:*', '&cache:*'];
  const COMMANDS = [
    ...['info', 'mget', 'evalsha', 'eval', 'subscribe', 'publish', 'time', 'get', 'set', 'unlink', 'pttl'],
    ...['pexpire', 'persist', 'zadd', 'zscore', 'zcard', 'zrange', 'zremrangebyrank'],
  ].map((command) => `+${command}`);

  async function startWith(rules: string[]) {
    const redis = await forThisTest(startRedis());
    await redis.client.acl('SETUSER', 'app', 'on', `>${PASSWORD}`, 'resetchannels', ...rules);
    return redis;
  }

  it('needs these commands and no other, and nothing outside the prefix', async () => {
    const redis = await startWith([...KEYS_AND_CHANNELS, ...COMMANDS]);
    await redis.client.config('RESETSTAT');
    const { app, peer } = await bootPair({ redis: userUrl(redis), cacheType: 'BOTH', remoteTimeout: '5s' });

    await expectSharedCache(app, peer);
    await expectCorrectCalls(await bootItemApp(app.database, { redis: userUrl(redis) }));
    await app.cache.put(1, 'lasting', { expire: 'forever' });
    await app.cache.tryLockAndRun(1, '1m', () => {});
    await app.cache.removeAll(Array.from({ length: 17_000 }, (_, id) => id));

    const stats = await redis.client.info('commandstats');
    const used = [...stats.matchAll(/cmdstat_(\w+):calls=[1-9]/g)].map(([, command]) => `+${command}`);
    expect(used.filter((command) => !['+auth', '+hello'].includes(command)).sort()).toEqual(
      [...COMMANDS].sort(),
    );
    expect([app.health().status, peer.health().status]).toEqual(['up', 'up']);
  });

  it.each([
    ['channels', ['~cache:*', ...COMMANDS]],
    ['keys', ['&cache:*', ...COMMANDS]],
    ['MGET', [...KEYS_AND_CHANNELS, ...COMMANDS, '-mget']],
    ['ZADD', [...KEYS_AND_CHANNELS, ...COMMANDS, '-zadd']],
  ])('who may not use %s gets correct values and one warning', async (_, rules) => {
    const redis = await startWith(rules);
    const app = await bootItemApp(new Database(), { redis: userUrl(redis) });

    await eventually(async () => {
      await expectCorrectCalls(app);
      const denials = (await redis.client.call('ACL', 'LOG')) as any[];
      expect(denials.reduce((sum, denial) => sum + (denial.count ?? denial[1]), 0)).toBeGreaterThan(3);
    }, 15_000);

    expect(app.outageLogs()).toEqual([expect.stringMatching(/NOPERM|can't run this command/)]);
  });
});

describe('a password', () => {
  const FORMS = {
    'a URL': userUrl,
    options: ({ port }) => ({ options: { host: '127.0.0.1', port, password: PASSWORD } }),
    'a cluster': ({ port }) => ({
      cluster: [{ host: '127.0.0.1', port }],
      options: { redisOptions: { password: PASSWORD } },
    }),
    'a cluster URL': (redis) => ({ cluster: [userUrl(redis)] }),
    sentinels: ({ port }) => ({
      options: { sentinels: [{ host: '127.0.0.1', port }], name: 'primary', sentinelPassword: PASSWORD },
    }),
  };
  const SERVERS = {
    'refuses it': ['--requirepass', 'another'],
    'echoes it in an error': ['--rename-command', 'AUTH', '', '--rename-command', 'HELLO', ''],
  };

  afterEach(() => jest.restoreAllMocks());

  describe.each(Object.keys(SERVERS))('when Redis %s', (server) => {
    it.each(Object.keys(FORMS))('given in %s fails no call, and is shown nowhere', async (form) => {
      const redis = await forThisTest(startRedis({ args: SERVERS[server] }));
      const shown: unknown[] = [];
      const show = (...args: unknown[]) => void shown.push(args);
      const showEvent = (event: object) => show({ ...event, manager: undefined });
      for (const level of ['warn', 'error'] as const) jest.spyOn(console, level).mockImplementation(show);
      subscribe('nestjs-method-cache:error', showEvent);
      await forThisTest({ stop: () => unsubscribe('nestjs-method-cache:error', showEvent) });

      const app = await bootItemApp(new Database(), { redis: FORMS[form](redis) });
      await expectCorrectCalls(app);

      expect(app.outageLogs()).toHaveLength(1);
      expect(inspect([shown, app.logs, app.health()], { depth: 9 })).not.toContain('hunter2');
    });
  });

  it.each([
    `redis://app:${PASSWORD}@127.0.0.1`,
    'http://app:hunter2@127.0.0.1',
    { host: '127.0.0.1', password: PASSWORD },
  ])('is not in the boot error about %j', async (redis) => {
    const error = await bootItemApp(new Database(), { redis }).catch((thrown) => thrown);

    expect(error.code).toBe('CACHE_CONFIG');
    expect(inspect(error, { depth: 9 })).not.toContain('hunter2');
  });
});

describe('TLS', () => {
  const connection = ({ port }: TestRedis, tls: object) => ({ options: { host: '127.0.0.1', port, tls } });

  it('carries commands and broadcasts, also after a restart', async () => {
    const redis = await forThisTest(startRedis({ tls: true }));
    const { app, peer } = await bootPair({ redis: connection(redis, { ca: redis.ca }), cacheType: 'BOTH' });
    await expectSharedCache(app, peer);

    await redis.kill();
    await Promise.all([app.until('degraded'), peer.until('degraded')]);
    await redis.restart();
    await expectSharedCache(app, peer);
  });

  it('sends nothing to a server whose certificate is not trusted, and says why', async () => {
    const redis = await forThisTest(startRedis({ tls: true }));
    const app = await bootItemApp(new Database(), { redis: redis.url });
    await expectCorrectCalls(app);

    expect(app.outageLogs()).toEqual([expect.stringContaining('certificate')]);
    expect(await redis.client.dbsize()).toBe(0);
  });
});
