import { startRedis } from '../support/redis-server';
import v2 from './fixtures/v2.json';
import { dump, restore } from './samples';
import { bootTrackedSamples, TRACKED_VALUES } from './tracked-samples';

let redis;
beforeAll(async () => (redis = await startRedis()));
afterAll(() => redis.stop());
beforeEach(() => redis.client.flushall());

async function bootOn(keys = {}) {
  await restore(redis.client, { ...v2.standalone, ...keys });
  return bootTrackedSamples(redis.url);
}

/** Blanks what differs from run to run: epochs, stamps, ids, times and tokens. */
function withoutRandomParts(keys: Record<string, string>) {
  const blank = (key: string, stored: string) =>
    stored
      .replace(/[0-9a-f]{12}:\d{16}/g, 'STAMP')
      .replace(key.includes('#tags:e:') ? /^.{24}$/ : /^[0-9a-f]{12}/, 'EPOCH')
      .replace(/"id":"[\w-]{8}","at":\d+/, 'ID, TIME')
      .replace(/,"[\w-]{12}"\]\]/, ',TOKEN]]');
  return Object.entries(keys).map(([key, stored]) => [key, blank(key, stored)]);
}

describe('format version 2', () => {
  it('opens whole', async () => {
    const { shop, readAll } = await bootOn();

    expect(await readAll()).toEqual(TRACKED_VALUES);
    expect(shop.built).toEqual([]);
  });

  it.each<[string, (manager) => unknown, string[]]>([
    ['a number key', (manager) => manager.getCache('product').remove(1), ['keys']],
    ['a text key', (manager) => manager.getCache('product').remove('text key'), ['keys']],
    ['another key', (manager) => manager.getCache('product').remove(3), []],
    ['a clear', (manager) => manager.getCache('product').clear(), ['keys', 'own tag']],
    ["an inner entry's tag", (manager) => manager.invalidateTags('offer:1'), ['inner tag', 'folded']],
    ['a tag of dependsOn', (manager) => manager.invalidateTags(7), ['dependsOn', 'folded']],
    ['its own tag', (manager) => manager.invalidateTags('own'), ['folded', 'own tag']],
    ['its own key', (manager) => manager.getCache('page').remove('nothing'), ['nothing']],
  ])('obeys a write to %s', async (_, write, ended) => {
    const { manager, shop, readAll } = await bootOn();

    await write(manager);

    await readAll();
    expect(shop.built).toEqual(ended);
  });

  it('is what this release stores', async () => {
    await (await bootTrackedSamples(redis.url)).readAll();

    expect(withoutRandomParts(await dump(redis.client))).toEqual(withoutRandomParts(v2.standalone));
  });

  it('is a miss once Redis has evicted the record of writes to a dependency', async () => {
    const { shop, readAll } = await bootOn();
    await redis.client.del('fixture:{18}:default:product:h');

    await readAll();

    expect(shop.built).toEqual(['keys', 'own tag']);
  });
});

describe('a damaged entry of format 2', () => {
  const KEY = 'fixture:{18}:default:page:e:keys';
  const [, epoch, headerText] = /^(.{12})2(.*)\n/.exec(v2.standalone[KEY]);
  const header = JSON.parse(headerText);
  const [[space, stamp, keys]] = header.tracking.dependencies;
  const withHeader = (fields) => `2${JSON.stringify({ ...header, ...fields })}`;
  const withTracking = (fields) => withHeader({ tracking: { ...header.tracking, ...fields } });
  const withDependency = (...parts) => withTracking({ dependencies: [parts] });
  const bootWith = (start: string) => bootOn({ [KEY]: `${epoch}${start}\nj"planted"` });

  it('would be a hit without the damage', async () => {
    const { shop } = await bootWith(withDependency(space, stamp, keys));

    expect(await shop.page('keys')).toBe('planted');
  });

  it.each(
    Object.entries({
      'no header': '2',
      'half a header': `2${headerText.slice(0, -20)}`,
      'the number of format 1': `1${headerText}`,
      'the number of a later format': `3${headerText}`,
      'no tracking': withHeader({ tracking: undefined }),
      'null for tracking': withHeader({ tracking: null }),
      'a text for tracking': withHeader({ tracking: 'yes' }),
      'no id': withTracking({ id: undefined }),
      'a text for its time': withTracking({ at: 'noon' }),
      'no dependencies': withTracking({ dependencies: undefined }),
      'an object for its dependencies': withTracking({ dependencies: {} }),
      'null for a dependency': withTracking({ dependencies: [null] }),
      'a text for a dependency': withTracking({ dependencies: ['abc'] }),
      'an empty dependency': withDependency(),
      'an unknown space': withDependency('default:other', stamp, keys),
      'an empty stamp': withDependency(space, '', keys),
      'a number for a stamp': withDependency(space, 1, keys),
      'a stamp that is no stamp': withDependency(space, 'stamp', keys),
      'a stamp with no number': withDependency(space, stamp.slice(0, 13), keys),
      'a stamp of another epoch': withDependency(space, `000000000000${stamp.slice(12)}`, keys),
      'a wrong stamp for a whole cache': withDependency(space, 'stamp', null),
      'no keys': withDependency(space, stamp),
      'a text for its keys': withDependency(space, stamp, '1'),
      'an object for a key': withDependency(space, stamp, [{}]),
    }),
  )('is a miss, and is replaced, if it has %s', async (_, start) => {
    const { shop, logs, manager } = await bootWith(start);

    expect([await shop.page('keys'), await shop.page('keys')]).toEqual(Array(2).fill(TRACKED_VALUES.keys));
    expect([shop.built, logs.error, manager.health()[0].status]).toEqual([['keys'], [], 'up']);
  });
});
