import { Redis } from 'ioredis';
import { resolveModuleConfig } from '../../src/module/module-config.js';
import { setEnvironment } from '../module/environment.js';
import { createApp } from '../support/app.js';
import { startRedis } from '../support/redis-server.js';

const PASSWORD = 'p@ss:%41/word';
const ACCESS = { CACHE_REDIS_USERNAME: 'app', CACHE_REDIS_PASSWORD: PASSWORD };
let redis;

beforeAll(async () => {
  redis = await startRedis({
    config: [`user app on >${PASSWORD} ~* &* +@all`],
    args: ['--requirepass', 'secret'],
  });
});
afterAll(() => redis.stop());

const address = () => `127.0.0.1:${redis.port}`;

async function connect(options, variables) {
  setEnvironment(variables);
  const { manager, logs } = await createApp([], { remoteTimeout: '5s', ...options });
  expect(JSON.stringify(logs)).not.toContain(PASSWORD);
  return { status: manager.health().at(-1).status, warnings: logs.warn };
}

describe('`redis` in code', () => {
  it.each([
    ['a URL', () => ({ redis: `redis://${address()}/2` }), ACCESS],
    ['a URL with a user', () => ({ redis: `redis://app@${address()}` }), { CACHE_REDIS_PASSWORD: PASSWORD }],
    ['options', () => ({ redis: { options: { host: '127.0.0.1', port: redis.port } } }), ACCESS],
    ['an area', () => ({ areas: { eu: { redis: address() } } }), { CACHE_AREA_EU_REDIS_PASSWORD: 'secret' }],
  ])('as %s takes credentials from the environment', async (_form, options, variables) => {
    expect(await connect(options(), variables)).toEqual({ status: 'up', warnings: [] });
  });

  it('keeps its own password, and says so', async () => {
    expect(await connect({ redis: `:secret@${address()}` }, { CACHE_REDIS_PASSWORD: PASSWORD })).toEqual({
      status: 'up',
      warnings: [expect.stringMatching(/^CACHE_REDIS_PASSWORD is ignored: `redis` in code has its own/)],
    });
  });

  it("gets no password that belongs to the environment's address", async () => {
    const { status, warnings } = await connect(
      { redis: address() },
      { ...ACCESS, CACHE_REDIS_URL: `${address()}/1` },
    );

    expect(status).toBe('degraded');
    expect(warnings[0]).toMatch(/^CACHE_REDIS_URL, .*CACHE_REDIS_PASSWORD are ignored: `redis` in code wins/);
  });

  it("in an area gets no password of the module's", async () => {
    const options = { redis: address(), areas: { eu: { redis: `${address()}/1` } } };

    expect((await connect(options, ACCESS)).status).toBe('degraded');
  });

  it('is not warned of when it repeats CACHE_REDIS_URL', async () => {
    const url = `redis://:secret@${address()}`;

    expect(await connect({ redis: url }, { CACHE_REDIS_URL: url })).toEqual({ status: 'up', warnings: [] });
  });

  it('as a borrowed client is used as it is', async () => {
    const client = new Redis(`redis://:secret@${address()}`, { lazyConnect: true });

    expect(await connect({ redis: { client } }, { CACHE_REDIS_USERNAME: 'app' })).toEqual({
      status: 'up',
      warnings: [expect.stringMatching(/^CACHE_REDIS_USERNAME is ignored: .*client/)],
    });
  });

  it.each(['undefined', ' Off '])('as %j is refused, not taken for a host', (redis) => {
    const report = jest.fn();
    resolveModuleConfig({ redis }, [], report, jest.fn());

    expect(report.mock.calls).toEqual([[expect.stringMatching(/`redis` is not valid.*leave it out/)]]);
  });

  const sentinels = [{ host: 'a', port: 1 }];

  it.each([
    ['a URL', 'redis://a/1', { url: 'rediss://:pw@a/1' }],
    ['a socket', '/run/redis.sock?db=1', { url: '/run/redis.sock?db=1&password=pw' }],
    [
      'options with TLS',
      { options: { tls: { ca: 'own' } } },
      { options: { tls: { ca: 'own' }, password: 'pw' } },
    ],
    [
      'a cluster',
      { cluster: ['rediss://a:1'] },
      { options: { redisOptions: { password: 'pw', tls: {} }, dnsLookup: expect.any(Function) } },
    ],
    [
      'sentinels',
      { options: { sentinels } },
      { options: { password: 'pw', sentinelPassword: 's', tls: {}, enableTLSForSentinelMode: true } },
    ],
  ])('as %s takes the password and TLS that fit it', (_form, connection, expected) => {
    setEnvironment({ CACHE_REDIS_PASSWORD: 'pw', CACHE_REDIS_SENTINEL_PASSWORD: 's', CACHE_REDIS_TLS: 'on' });
    const report = jest.fn();
    const { manager } = resolveModuleConfig({ redis: connection }, [], report, jest.fn());

    expect(manager.areas.get('default').remote.redis).toMatchObject(expected);
    expect(report).not.toHaveBeenCalled();
  });
});
