import {
  type EntityManager,
  EntitySchema,
  MikroORM,
  RequestContext,
  Transactional,
  TransactionPropagation,
} from '@mikro-orm/postgresql';
import { Cached, CacheRefresh } from 'nestjs-method-cache';
import { eventually } from '../support/wait.js';
import { type Access, type Form, useProbes } from './probe.js';

const { start, url, query, closeLater } = useProbes();

const Row = new EntitySchema<{ id: number; value: string }>({
  name: 'Row',
  tableName: 'rows',
  properties: { id: { type: 'number', primary: true }, value: { type: 'string' } },
});

const read = async (em: EntityManager) => (await em.findOneOrFail(Row, 1)).value;
const byQuery: Access<EntityManager> = {
  read: async (em) => (await em.execute('select value from rows'))[0].value,
  write: (em) => em.nativeUpdate(Row, 1, { value: 'new' }),
};
/** Nothing is sent until the flush. */
const byEntity: Access<EntityManager> = {
  read,
  write: async (em) => void ((await em.findOneOrFail(Row, 1)).value = 'new'),
};

async function connect(options = {}) {
  const orm = await MikroORM.init({ clientUrl: url(), entities: [Row], ...options });
  closeLater(() => orm.close());
  return orm;
}

const byHand =
  (em: EntityManager): Form<EntityManager> =>
  async (work) => {
    await em.begin();
    try {
      const result = await work(em);
      await em.commit();
      return result;
    } catch (error) {
      await em.rollback();
      throw error;
    }
  };

class Decorated {
  constructor(readonly em: EntityManager) {}

  @Transactional()
  async run(work) {
    return work(this.em);
  }
}

describe('MikroORM', () => {
  describe.each([
    ['runs a query', byQuery],
    ['only changes an entity', byEntity],
  ])('with a writer that %s', (_, access) => {
    it.each<[string, (em: EntityManager, work) => PromiseLike<unknown>]>([
      ['the global manager', (em, work) => em.transactional(work)],
      ['a fork', (em, work) => em.fork().transactional(work)],
      ['a request context', (em, work) => RequestContext.create(em, () => em.transactional(() => work(em)))],
      ['@Transactional()', (em, work) => new Decorated(em).run(work)],
      ['begin and commit', (em, work) => byHand(em.fork())(work)],
      ['begin and commit in a request', (em, work) => RequestContext.create(em, () => byHand(em)(work))],
    ])('follows a transaction of %s', async (_, form) => {
      const orm = await connect();
      const { expectFollowed } = await start(orm);
      await expectFollowed((work) => form(orm.em, work), access);
    });
  });

  it('is found through a repository', async () => {
    const { em } = await connect();
    const { expectFollowed } = await start(em.getRepository(Row));
    await expectFollowed((work) => em.transactional(work), byQuery);
  });

  it.each<[string, (em: EntityManager) => Form<EntityManager>]>([
    ['a callback', (em) => (work) => em.transactional(work)],
    ['begin and commit', (em) => (work) => byHand(em.fork())(work)],
  ])('follows a savepoint inside %s', async (_, form) => {
    const { em } = await connect();
    const { expectSavepoints } = await start(em);
    await expectSavepoints(form(em), (outer) => (work) => outer.transactional(work), byQuery);
  });

  const { REQUIRED, SUPPORTS, MANDATORY, REQUIRES_NEW, NOT_SUPPORTED } = TransactionPropagation;

  it.each([
    [REQUIRED, 'old'],
    [SUPPORTS, 'old'],
    [MANDATORY, 'old'],
    [REQUIRES_NEW, 'new'],
    [NOT_SUPPORTED, 'new'],
  ])('shows others, after an inner %s and before the outer commit, the %s row', async (propagation, seen) => {
    const { em } = await connect();
    const { probe, seenByOthers } = await start(em);
    await seenByOthers();
    await em.transactional(async () => {
      await em.transactional((inner) => probe.write(1, () => byEntity.write(inner)), { propagation });
      expect(await seenByOthers()).toBe(seen);
    });
    expect(await seenByOthers()).toBe('new');
  });

  it.each([SUPPORTS, NOT_SUPPORTED, TransactionPropagation.NEVER])(
    'removes a row after the flush that ends %s with no transaction',
    async (propagation) => {
      const { em } = await connect();
      const { probe, seenByOthers } = await start(em);
      const work = async (inner) => (await probe.write(1, () => byEntity.write(inner)), seenByOthers());
      expect(await em.transactional(work, { propagation })).toBe('old');
      expect(await seenByOthers()).toBe('new');
    },
  );

  it("holds back a subscriber's write until a flush has committed", async () => {
    const { em } = await connect();
    const { probe, seenByOthers } = await start(em);
    const seen = [];
    em.getEventManager().registerSubscriber({
      async afterUpdate() {
        await probe.write(1, () => {});
        seen.push(await seenByOthers());
      },
    });
    const fork = em.fork();
    await byEntity.write(fork);
    await fork.flush();
    expect([...seen, await seenByOthers()]).toEqual(['old', 'new']);
  });

  it('keeps no row that the identity map of a hand-managed transaction gave', async () => {
    const em = (await connect()).em.fork();
    const { probe, seenByOthers } = await start(em);
    await em.begin();
    await byEntity.write(em);
    await em.flush();
    expect(await probe.find(1, () => read(em))).toBe('new');
    await em.rollback();
    expect(await seenByOthers()).toBe('old');
  });

  describe.each([false, true])('in the background, with allowGlobalContext %p', (allowGlobalContext) => {
    it.each([
      ['refreshes', {}, CacheRefresh({ refresh: '20ms' })],
      ['verifies', { verify: 1 }, () => {}],
    ])('%s in a new unit of work each time', async (_, options, Background: MethodDecorator) => {
      const { em } = await connect({ allowGlobalContext });
      class Rows {
        @Cached(options)
        @Background
        async find() {
          return read(em);
        }
      }
      const { get, logs } = await start(em, [Rows]);
      const find = () => RequestContext.create(em, () => get(Rows).find());
      expect(await find()).toBe('old');
      for (const value of ['second', 'third']) {
        await query(`update rows set value = '${value}'`);
        await eventually(async () => expect(await find()).toBe(value));
      }
      expect(logs.warn.join()).not.toMatch(/global|threw|failed/i);
    });
  });
});
