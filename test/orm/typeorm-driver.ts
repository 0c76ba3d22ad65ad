import { DataSource, type EntityManager, EntitySchema } from 'typeorm';
import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { FAILS_AT_COMMIT, type OrmDriver, ROWS_SCHEMA } from './driver.js';

export const Item = new EntitySchema<{ id: number; name: string }>({
  name: 'items',
  columns: { id: { type: Number, primary: true }, name: { type: String } },
});

export class TypeormDriver implements OrmDriver<EntityManager> {
  source: DataSource;
  private server: TestPostgres;

  async connect() {
    this.server = await startPostgres();
    const { url } = await this.server.createDatabase(ROWS_SCHEMA);
    this.source = await new DataSource({ type: 'postgres', url, entities: [Item] }).initialize();
  }

  async close() {
    await this.source?.destroy();
    await this.server?.stop();
  }

  nest = () => ({ providers: [{ provide: DataSource, useValue: this.source }] });
  insert = (id: number, name: string) => this.source.manager.insert(Item, { id, name });
  read = async (id: number, tx = this.source.manager) => (await tx.findOneByOrFail(Item, { id })).name;
  write = (id: number, name: string, tx = this.source.manager) => tx.save(Item, { id, name });
  transaction = <T>(work: (tx: EntityManager) => Promise<T>) => this.source.transaction(work);
  savepoint = <T>(tx: EntityManager, work: (tx: EntityManager) => Promise<T>) => tx.transaction(work);
  spoilCommit = (id: number, tx: EntityManager) => this.write(id, FAILS_AT_COMMIT, tx);

  async begin() {
    const runner = this.source.createQueryRunner();
    await runner.startTransaction();
    return {
      tx: runner.manager,
      commit: () => runner.commitTransaction().finally(() => runner.release()),
      rollback: () => runner.rollbackTransaction().finally(() => runner.release()),
    };
  }
}
