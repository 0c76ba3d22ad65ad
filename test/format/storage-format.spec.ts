import { startCluster } from '../support/redis-cluster';
import { startRedis } from '../support/redis-server';
import { eventually } from '../support/wait';
import v1 from './fixtures/v1.json';
import { bootSamples, dump, restore, SAMPLES, withoutTerms } from './samples';

let redis;
beforeAll(async () => (redis = await startRedis()));
afterAll(() => redis.stop());
beforeEach(() => redis.client.flushall());

/** Blanks what differs from run to run: epochs, tokens and the numbers of writes. */
function withoutRandomParts(keys) {
  const blank = (key, stored) => {
    if (typeof stored !== 'string') return stored.map((part) => part.replace(/^\d{16}$/, 'NUMBER'));
    const text = stored.replace(/^[0-9a-f]{12}/, 'EPOCH').replace(/^EPOCH:\d{16}$/, 'EPOCH:NUMBER');
    return key.includes('#tags:e:')
      ? text.replace(/[\w-]{12}$/, 'TOKEN')
      : text.replace(/,"[\w-]{12}"\]/g, ',"TOKEN"]');
  };
  return Object.entries(keys).map(([key, stored]) => [key, blank(key, stored)]);
}

describe('format version 1', () => {
  it('opens whole', async () => {
    await restore(redis.client, v1.standalone);
    const { manager, stream, readStream } = await bootSamples(redis.url);

    for (const [name, key, value] of SAMPLES)
      expect(await manager.getCache(name).get(key)).toStrictEqual(value);
    expect(await manager.getCache('plain').get('codec')).toHaveProperty('cents', 250);
    expect((await manager.getCache('plain').get('odd'))[2].hidden).toBe(1);
    expect(await readStream()).toEqual(['a', 'b']);
    expect(stream.loads).toBe(0);
  });

  it('obeys removals, tags and clears', async () => {
    await restore(redis.client, v1.standalone);
    const { manager } = await bootSamples(redis.url);
    const plain = manager.getCache('plain');

    await plain.remove(1);
    await manager.invalidateTags(7);
    await manager.getCache('versioned').clear();

    expect([...(await plain.getAll([1, 'tagged', 'text key'])).keys()]).toEqual(['text key']);
    expect(await manager.getCache('versioned').get(1)).toBeUndefined();
  });

  it('is what this release stores, but for the terms in its headers, which older processes ignore', async () => {
    await (await bootSamples(redis.url)).store();

    expect(withoutRandomParts(withoutTerms(await dump(redis.client)))).toEqual(
      withoutRandomParts(v1.standalone),
    );
  });

  it('has notices that drop local copies', async () => {
    const { manager } = await bootSamples(redis.url);
    const size = () => manager.stats().find(({ name }) => name === 'plain').size;
    await manager.getCache('plain').put(1, 'held');
    expect(size()).toBe(1);

    await redis.client.publish(v1.notice.channel, v1.notice.message);

    await eventually(() => expect(size()).toBe(0));
  });

  it('puts each key in the same partition of a cluster', async () => {
    const cluster = await startCluster();
    try {
      const app = await bootSamples({ cluster: cluster.nodes });
      await app.store();
      await app.close();

      const keys = await Promise.all(cluster.servers.map(({ client }) => client.keys('*:e:*')));
      expect(keys.flat().sort()).toEqual(v1.clusterEntryKeys);
    } finally {
      await cluster.stop();
    }
  });

  it('treats an entry of a later format as a miss', async () => {
    const key = 'fixture:{18}:default:plain:e:1';
    await restore(redis.client, { ...v1.standalone, [key]: v1.standalone[key].replace('1\n', '3\n') });
    const { manager } = await bootSamples(redis.url);

    expect(await manager.getCache('plain').computeIfAbsent(1, () => 'loaded')).toBe('loaded');
  });
});
