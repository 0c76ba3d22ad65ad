import { startRedis } from '../support/redis-server.js';
import { bootPairFrom } from './environment.js';
import { expectSharedCache } from './scenarios.js';
import { forThisTest } from './servers.js';

const config = ['user app on >p@ss:word ~* &* +@all'];

it.each<[string, (address: string) => Record<string, string>]>([
  ['a URL with a password', (address) => ({ CACHE_REDIS_URL: `redis://:secret@${address}/4` })],
  ['a URL with a user', (address) => ({ CACHE_REDIS_URL: `redis://app:p%40ss%3Aword@${address}/4` })],
  ['a separate password', (address) => ({ CACHE_REDIS_URL: `${address}/4`, CACHE_REDIS_PASSWORD: 'secret' })],
  [
    'a separate user',
    (address) => ({
      CACHE_REDIS_URL: `redis://${address}/4`,
      CACHE_REDIS_USERNAME: 'app',
      CACHE_REDIS_PASSWORD: 'p@ss:word',
    }),
  ],
])('connects by variables that give %s', async (_, variablesFor) => {
  const redis = await forThisTest(startRedis({ config, args: ['--requirepass', 'secret'] }));
  const { app, peer } = await bootPairFrom(variablesFor(`127.0.0.1:${redis.port}`));

  await expectSharedCache(app, peer);
  expect((await redis.client.info('keyspace')).match(/db\d+/g)).toEqual(['db4']);
});
