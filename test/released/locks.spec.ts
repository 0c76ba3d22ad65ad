import { DIRECTIONS, type Library } from '../support/released.js';
import { eventually } from '../support/wait.js';
import { useSharedRedis } from './harness.js';
import { Source } from './rows.js';

const { bootEach, redis } = useSharedRedis();

function reportsOf(source: Source) {
  return ({ Cached, CachePenetrationProtect }: Library) => {
    class Reports {
      // Longer than a test may take, so that no waiter goes on by timing out.
      @Cached({ name: 'report' })
      @CachePenetrationProtect({ timeout: '5m' })
      async build(_page) {
        return source.load();
      }
    }
    return Reports;
  };
}

const scriptCalls = async () =>
  /cmdstat_evalsha:calls=(\d+)/.exec(await redis().client.info('commandstats'))?.[1];

describe.each(DIRECTIONS)('held by the %s version, and wanted by the %s one', (...versions) => {
  it('a lock is refused until it is released', async () => {
    const apps = await bootEach(versions, undefined, { caches: { job: {} } });
    const [holder, rival] = apps.map(({ manager }) => manager.getCache('job'));
    const lock = await holder.tryLock('import', '1m');

    expect(await rival.tryLock('import', '1m')).toBeNull();
    await lock.release();
    expect(await rival.tryLock('import', '1m')).not.toBeNull();
    expect(await holder.tryLock('import', '1m')).toBeNull();
  });

  /** Starts a load in one app, and returns once the other has asked Redis for the same load's lock. */
  async function contend(source: Source) {
    const [holder, rival] = await bootEach(versions, reportsOf(source));
    const load = source.holdNextLoad();
    const held = holder.service.build(1).catch((error) => error);
    await load.reached;
    const before = await scriptCalls();
    const waiting = rival.service.build(1);
    await eventually(async () => expect(await scriptCalls()).not.toBe(before));
    return { held, waiting, release: load.release };
  }

  it('a protected load runs once', async () => {
    const source = new Source();
    const { held, waiting, release } = await contend(source);

    release();

    expect([await held, await waiting, source.loads]).toEqual(['old', 'old', 1]);
  });

  it('a protected load that fails is taken over', async () => {
    const source = new Source();
    const failure = (source.value = new Error('down'));
    const { held, waiting, release } = await contend(source);
    expect(source.loads).toBe(1);

    source.value = 'new';
    release();

    expect([await held, await waiting, source.loads]).toEqual([failure, 'new', 2]);
  });
});
