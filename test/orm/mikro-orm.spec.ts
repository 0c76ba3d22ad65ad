import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import { describeOrmContract } from './contract.js';
import { postgresDriver } from './postgres-driver.js';

const Item = new EntitySchema<{ id: number; name: string }>({
  name: 'Item',
  tableName: 'items',
  properties: { id: { type: 'number', primary: true }, name: { type: 'string' } },
});

const driver = postgresDriver(
  (clientUrl) => MikroORM.init({ clientUrl, entities: [Item] }),
  (orm) => orm.close(),
  (orm) => ({
    read: async (id, em = orm().em.fork()) => (await em.findOneOrFail(Item, id, { refresh: true })).name,
    write: (id, name, em = orm().em.fork()) => em.nativeUpdate(Item, id, { name }),
    transaction: (work) => orm().em.fork().transactional(work),
    savepoint: (em, work) => em.transactional(work),
    async begin() {
      const em = orm().em.fork();
      await em.begin();
      return { tx: em, commit: () => em.commit(), rollback: () => em.rollback() };
    },
  }),
);

describeOrmContract('MikroORM', driver);
