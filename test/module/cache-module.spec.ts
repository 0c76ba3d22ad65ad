import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { ConfigModule, ConfigService } from '@nestjs/config';
import { NestFactory } from '@nestjs/core';
import { CacheManager, CacheModule } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { boot, closeAfterTest, mistakesOf, moduleOf } from './boot.js';
import { setEnvironment } from './environment.js';
import { useRedis } from './redis.js';
import { isCached, Users } from './users.js';

const redis = useRedis();
const options = { defaults: { expire: '7m' } };
const linesOfUser = ({ logs }) => logs.log.filter((line) => line.startsWith('Cache "user"'));
const configured = [expect.stringContaining('expire 7m')];

class Settings {
  async createCacheOptions() {
    await setImmediate();
    return options;
  }
}
const SettingsModule = moduleOf('SettingsModule', { providers: [Settings], exports: [Settings] });

const forms: [string, () => unknown][] = [
  ['forRoot', () => CacheModule.forRoot(options)],
  ['useClass', () => CacheModule.forRootAsync({ useClass: Settings })],
  ['useExisting', () => CacheModule.forRootAsync({ imports: [SettingsModule], useExisting: Settings })],
  [
    'useFactory',
    () =>
      CacheModule.forRootAsync({
        imports: [SettingsModule],
        inject: [Settings],
        useFactory: (settings) => settings.createCacheOptions(),
      }),
  ],
];

describe.each(forms)('CacheModule configured by %s', (_form, configure) => {
  it('serves a module that does not import it', async () => {
    const app = await boot({ imports: [moduleOf('Feature', { providers: [Users] }), configure()] });

    expect(await isCached(() => app.get(Users).find(1))).toBe(true);
    expect(linesOfUser(app)).toEqual(configured);
  });

  it('has one manager, with those options, however often it is imported', async () => {
    const feature = (name, imported) =>
      moduleOf(name, { imports: [imported], providers: [{ provide: name, useExisting: CacheManager }] });
    const app = await boot({
      imports: [feature('A', CacheModule), feature('B', configure()), feature('C', configure()), CacheModule],
      providers: [Users],
    });

    expect(new Set(['A', 'B', 'C', CacheManager].map(app.get)).size).toBe(1);
    expect(linesOfUser(app)).toEqual(configured);
  });
});

describe('CacheModule', () => {
  it('works bare in an app that NestFactory creates', async () => {
    const root = moduleOf('Root', { imports: [CacheModule], providers: [Users] });
    const app = closeAfterTest(await NestFactory.createApplicationContext(root, { logger: false }));

    expect(await isCached(() => app.get(Users).find(1))).toBe(true);
  });

  it('takes its Redis from the environment when bare', async () => {
    setEnvironment({
      CACHE_REDIS_URL: redis.server.url,
      CACHE_KEY_PREFIX: 'bare:',
      CACHE_REMOTE_TIMEOUT: '5s',
    });
    const start = () => boot({ imports: [CacheModule], providers: [Users] });
    const [one, other] = [await start(), await start()];

    expect(await one.get(Users).find(1)).toEqual(await other.get(Users).find(1));
    expect(await redis.server.client.keys('bare:*')).not.toEqual([]);
  });

  it('refuses two different configurations', async () => {
    expect(await mistakesOf([], options, [CacheModule.forRoot({ enabled: false })])).toEqual([
      expect.stringMatching(/configured twice.*import it bare/),
    ]);
  });

  it('refuses forRootAsync without a source of options', () => {
    expect(() => CacheModule.forRootAsync({})).toThrow(/exactly one of `useFactory`/);
  });

  it('fails boot with the error of the options factory', async () => {
    const error = new Error('no secrets');
    const imports = [CacheModule.forRootAsync({ useFactory: () => Promise.reject(error) })];

    await expect(boot({ imports, providers: [Users] })).rejects.toBe(error);
  });
});

describe('two apps in one process', () => {
  it('share no entries, writes or statistics', async () => {
    const [one, other] = await Promise.all([createApp([Users]), createApp([Users])]);
    const kept = await one.get(Users).find(1);

    expect(await other.get(Users).find(1)).not.toEqual(kept);
    await other.manager.getCache('user').clear();
    expect(await one.get(Users).find(1)).toEqual(kept);
    expect([one, other].map(({ manager }) => manager.stats()[0].hits)).toEqual([1, 0]);
  });

  it('keep their own options, and outlive each other', async () => {
    const [off, on] = [await createApp([Users], { enabled: false }), await createApp([Users])];

    expect(await isCached(() => off.get(Users).find(1))).toBe(false);
    await off.close();
    expect(await isCached(() => on.get(Users).find(1))).toBe(true);
  });

  it('share nothing when both are made from one root module', async () => {
    const root = moduleOf('Root', { imports: [CacheModule.forRoot(options)], providers: [Users] });
    const [one, other] = [await boot({ imports: [root] }), await boot({ imports: [root] })];

    expect(await one.get(Users).find(1)).not.toEqual(await other.get(Users).find(1));
  });
});

describe('with ConfigModule', () => {
  const folder = mkdtempSync(join(tmpdir(), 'cache-env-'));
  const envFilePath = join(folder, '.env');
  beforeAll(() => writeFileSync(envFilePath, 'CACHE_EXPIRE=7m\nLIFETIME=7m\n'));
  afterAll(() => rmSync(folder, { recursive: true }));

  const config = () => ConfigModule.forRoot({ envFilePath, isGlobal: true });
  const fromService = () =>
    CacheModule.forRootAsync({
      inject: [ConfigService],
      useFactory: (service) => ({ caches: { user: { expire: service.get('LIFETIME') } } }),
    });

  it.each([
    ['before a bare import', () => [config(), CacheModule]],
    ['after a bare import', () => [CacheModule, config()]],
    ['after forRoot', () => [CacheModule.forRoot(), config()]],
    ['after forRootAsync', () => [fromService(), config()]],
  ])('reads a .env file that is loaded %s', async (_order, imports) => {
    expect(linesOfUser(await boot({ imports: imports(), providers: [Users] }))).toEqual(configured);
  });
});
