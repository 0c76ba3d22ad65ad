import { AsyncResource } from 'node:async_hooks';
import { Injectable } from '@nestjs/common';
import { Cached, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { CacheOrmModule } from 'nestjs-method-cache/orm';
import { Gate } from '../contract/harness/gate.js';
import { createApp } from '../support/app.js';
import { SHARED_TYPES, useRedis } from '../values/use-redis.js';
import type { OrmDriver } from './driver.js';

export { FAILS_AT_COMMIT, type OrmDriver, ROWS_SCHEMA } from './driver.js';

/** Runs code as another caller would: outside the async context of any transaction. */
export const outside: <T>(work: () => T) => T = AsyncResource.bind((work) => work());

function itemsOf(driver: OrmDriver, cacheType: (typeof SHARED_TYPES)[number]) {
  @Injectable()
  class Items {
    loads = 0;

    @Cached({ name: 'items', key: '#id', cacheType, expire: '1h' })
    async find(id: number, tx?: unknown) {
      this.loads++;
      return driver.read(id, tx);
    }

    @Cached({ name: 'by-arguments', cacheType, expire: '1h' })
    async findByArguments(id: number, tx: unknown, isInOptions: boolean) {
      this.loads++;
      return driver.read(id, isInOptions ? (tx as { tx: unknown }).tx : tx);
    }

    @CacheInvalidate({ name: 'items', key: '#id' })
    async rename(id: number, name: string, tx?: unknown) {
      await driver.write(id, name, tx);
    }

    @CacheUpdate({ name: 'items', key: '#id', value: '#name' })
    async update(id: number, name: string, tx?: unknown) {
      await driver.write(id, name, tx);
    }
  }
  return Items;
}

/** What holds for every ORM. A spec file calls it once, with its driver. */
export function describeOrmContract(name: string, driver: OrmDriver) {
  describe(`${name} with CacheOrmModule`, () => {
    const redis = useRedis();
    const failure = new Error('changed its mind');
    let id = 0;
    beforeAll(() => driver.connect(), 120_000);
    afterAll(() => driver.close());
    beforeEach(() => driver.insert(++id, 'old'));

    async function boot(cacheType: (typeof SHARED_TYPES)[number], options = redis.options()) {
      const Items = itemsOf(driver, cacheType);
      const { imports = [], providers = [] } = driver.nest();
      const app = await createApp([...providers, Items], options, { imports: [CacheOrmModule, ...imports] });
      const items = app.get(Items);
      return { ...app, items, options, otherCallerFinds: (key = id) => outside(() => items.find(key)) };
    }

    /** Runs `work` in a transaction that then rolls back. */
    const rolledBack = (work: (tx: unknown) => Promise<unknown>, run = driver.transaction.bind(driver)) =>
      expect(run(async (tx) => (await work(tx), Promise.reject(failure)))).rejects.toBe(failure);

    it('passes the result and the error through, and warns of nothing', async () => {
      const { logs } = await boot('LOCAL');
      const result = {};
      expect(await driver.transaction(async () => result)).toBe(result);
      await rolledBack(async () => {});
      expect(logs.warn).toEqual([]);
    });

    it('sends Redis nothing for a transaction that makes no cache call', async () => {
      await boot('REMOTE');
      await redis.client().config('RESETSTAT');
      await driver.transaction((tx) => driver.write(id, 'new', tx));
      const commands = (await redis.client().info('commandstats')).match(/(?<=cmdstat_)\w+/g) ?? [];
      expect(commands.filter((command) => !['config', 'info', 'ping'].includes(command))).toEqual([]);
    });

    it('removes the keys of a transaction that outlives its app, and still runs later ones', async () => {
      const { items, options, close } = await boot('REMOTE');
      await items.find(id);
      await driver.transaction(async (tx) => {
        await items.rename(id, 'new', tx);
        await outside(close);
      });
      expect(await driver.transaction((tx) => driver.read(id, tx))).toBe('new');
      expect(await (await boot('REMOTE', options)).items.find(id)).toBe('new');
    });

    it.each([false, true])(
      'runs a call uncached whose key holds the transaction (in options: %s)',
      async (isInOptions) => {
        const { items, logs } = await boot('LOCAL');
        const names = await driver.transaction(async (tx) => {
          const find = () => items.findByArguments(id, isInOptions ? { tx } : tx, isInOptions);
          const before = await find();
          await driver.write(id, 'new', tx);
          return [before, await find()];
        });
        expect([names, items.loads]).toEqual([['old', 'new'], 2]);
        expect(logs.error).toEqual([expect.stringMatching(/findByArguments.*`key`/)]);
      },
    );

    it('serves two apps at once', async () => {
      const apps = [await boot('LOCAL'), await boot('LOCAL')];
      await driver.transaction(async (tx) => {
        for (const { items } of apps) await items.rename(id, 'new', tx);
        for (const app of apps) expect(await app.otherCallerFinds()).toBe('old');
      });
      for (const { items } of apps) expect(await items.find(id)).toBe('new');
    });

    describe.each(SHARED_TYPES)('%s', (cacheType) => {
      let items: Awaited<ReturnType<typeof boot>>['items'];
      let otherCallerFinds: (key?: number) => Promise<string>;
      beforeEach(async () => void ({ items, otherCallerFinds } = await boot(cacheType)));

      it.each(['rename', 'update'] as const)(
        'drops the row that another caller read between %s and the commit',
        async (write) => {
          await driver.transaction(async (tx) => {
            await items[write](id, 'new', tx);
            expect(await otherCallerFinds()).toBe('old');
            expect(await items.find(id, tx)).toBe('new');
            expect(await otherCallerFinds()).toBe('old');
          });
          expect(await items.find(id)).toBe('new');
        },
      );

      it('makes an update a hit after the commit', async () => {
        await driver.transaction((tx) => items.update(id, 'new', tx));
        expect([await items.find(id), items.loads]).toEqual(['new', 0]);
      });

      it('keeps nothing that was read or stored in a transaction that rolls back', async () => {
        await rolledBack(async (tx) => {
          await driver.write(id, 'draft', tx);
          expect(await items.find(id, tx)).toBe('draft');
        });
        expect(await items.find(id)).toBe('old');
        await rolledBack((tx) => items.update(id, 'draft', tx));
        expect(await items.find(id)).toBe('old');
      });

      it('does not publish a written row that was read through the pool', async () => {
        await driver.transaction(async (tx) => {
          await items.rename(id, 'new', tx);
          expect(await items.find(id)).toBe('old');
        });
        expect(await items.find(id)).toBe('new');
      });

      it('applies the writes of an inner transaction on its own connection when that commits', async () => {
        await items.find(id);
        await rolledBack(async () => {
          await driver.transaction((inner) => items.rename(id, 'new', inner));
          expect(await otherCallerFinds()).toBe('new');
        });
        expect(await items.find(id)).toBe('new');
      });

      it('keeps concurrent transactions apart', async () => {
        const [first, second] = [id, ++id];
        await driver.insert(second, 'old');
        const gate = new Gate();
        const slow = rolledBack(async (tx) => (await items.update(first, 'draft', tx), gate.pass()));
        await gate.reached;
        await driver.transaction((tx) => items.update(second, 'new', tx));
        const meanwhile = [await items.find(first), await items.find(second)];
        gate.open();
        await slow;
        expect(meanwhile).toEqual(['old', 'new']);
        expect([await items.find(first), await items.find(second)]).toEqual(['old', 'new']);
      });

      if (driver.spoilCommit) {
        it('stores nothing when the commit fails', async () => {
          let hasFinished = false;
          const transaction = driver.transaction(async (tx) => {
            await items.update(id, 'draft', tx);
            await driver.spoilCommit(id, tx);
            hasFinished = true;
          });
          await expect(transaction).rejects.toBeDefined();
          expect([hasFinished, await items.find(id)]).toEqual([true, 'old']);
        });
      }

      if (driver.savepoint) {
        it('holds the writes of a savepoint until the outer commit', async () => {
          await driver.transaction(async (tx) => {
            await driver.savepoint(tx, (inner) => items.update(id, 'new', inner));
            expect(await otherCallerFinds()).toBe('old');
          });
          expect(await items.find(id)).toBe('new');
        });

        it('keeps nothing of a savepoint that rolls back', async () => {
          await driver.transaction((tx) =>
            rolledBack(
              (inner) => items.update(id, 'draft', inner),
              (work) => driver.savepoint(tx, work),
            ),
          );
          expect(await items.find(id)).toBe('old');
        });
      }

      if (driver.begin) {
        it.each([
          ['rename', 'commit', 'new'],
          ['update', 'commit', 'new'],
          ['update', 'rollback', 'old'],
        ] as const)('follows a hand-managed transaction through %s and %s', async (write, end, expected) => {
          const transaction = await driver.begin();
          try {
            await items[write](id, 'new', transaction.tx);
            expect(await otherCallerFinds()).toBe('old');
            expect(await items.find(id, transaction.tx)).toBe('new');
            expect(await otherCallerFinds()).toBe('old');
          } finally {
            await transaction[end]();
          }
          expect(await items.find(id)).toBe(expected);
          const { loads } = items;
          expect([await items.find(id), items.loads]).toEqual([expected, loads]);
        });

        it('does not store what was read in a hand-managed transaction', async () => {
          const transaction = await driver.begin();
          const { tx } = transaction;
          await driver.write(id, 'draft', tx);
          const inside = await items.find(id, tx);
          await transaction.rollback();
          expect([inside, await items.find(id)]).toEqual(['draft', 'old']);
        });
      }
    });
  });
}
