import { setImmediate, setTimeout } from 'node:timers/promises';
import type { HistoryNode } from './history-node.js';
import type { Oracle } from './oracle.js';
import type { Random } from './random.js';
import { type Operation, type Row, ROWS, rowsOf, type Source } from './source.js';

const weighted = <T extends string>(weights: Record<T, number>) =>
  Object.entries<number>(weights).flatMap(([kind, weight]) => Array<T>(weight).fill(kind as T));

const READS = weighted({ find: 4, findProtected: 1, batch: 2, get: 1 });
const WRITES = weighted({ update: 7, put: 4, invalidate: 6, tag: 1, clear: 1 });
const FATES = weighted({ commit: 3, rollback: 1, 'commit, then reject': 1 });
const REJECTION = new Error('the transaction failed');

export const OPERATION_KINDS = [...new Set([...READS, 'findRefreshed', ...WRITES, ...FATES])];

/** Mostly one turn of the event loop, and sometimes long enough for several round trips. */
export const randomDelay = (random: Random) =>
  random.chance(75) ? setImmediate() : setTimeout(random.below(random.chance(90) ? 4 : 30));

type Judge = ReturnType<Oracle['beginRead']>;

/** One caller on one node, which makes one random operation after another. */
export class Worker {
  constructor(
    private readonly node: HistoryNode,
    private readonly source: Source,
    private readonly oracle: Oracle,
    private readonly random: Random,
  ) {}

  /** Gives the kind of the operation. */
  async operate(id: number) {
    const { node, oracle, random } = this;
    const isRead = node.isReadOnly || random.chance(80);
    let kind: string;
    await oracle.during(node, id, async () => {
      if (isRead) kind = await this.read(this.pickRow(), { id }, oracle.beginRead(node));
      else kind = await (random.chance(20) ? this.transact(id) : this.write(this.pickRow(), { id }));
    });
    await setImmediate();
    return kind;
  }

  private pickRow() {
    return this.random.pick(ROWS);
  }

  private async read(row: Row, operation: Operation, judge: Judge) {
    const { node, random } = this;
    const service = node.services.get(row.cache);
    // A refresh soon replaces a stale copy, and would hide a missed broadcast if every key had one.
    const kind = random.pick(row.key === 0 ? [...READS, 'findRefreshed'] : READS);
    if (kind === 'get') {
      judge(row, await node.manager.getCache<number, any>(row.cache.name).get(row.key), operation);
    } else if (kind === 'batch') {
      const rows = rowsOf(row.cache).filter((other) => other === row || random.chance(60));
      const keys = rows.map(({ key }) => key);
      const values = await service.findAll(keys, operation);
      rows.forEach((each, index) => judge(each, values[index] ?? ({} as any), operation));
    } else {
      judge(row, (await service[kind](row.key, operation)) ?? ({} as any), operation);
    }
    return kind;
  }

  private async write(row: Row, operation: Operation) {
    const { node, source, random } = this;
    const service = node.services.get(row.cache);
    const kind = random.pick(WRITES);
    const resolved = this.oracle.beginWrite(node);
    let versions: number[];
    const changing = (rows: Row[]) => async () => {
      await randomDelay(random);
      versions = source.change(rows, operation.transaction);
      const value = source.read(row, operation, 'update');
      await randomDelay(random);
      return value;
    };

    if (kind === 'put') {
      versions = source.change([row], operation.transaction);
      await this.put(row, operation, versions[row.index]);
    } else if (kind === 'update') {
      await service.update(row.key, changing([row]));
    } else if (kind === 'invalidate') {
      const rows = rowsOf(row.cache).filter((other) => other === row || random.chance(20));
      const keys = rows.map(({ key }) => key);
      await service.invalidate(keys, changing(rows));
    } else if (kind === 'clear') {
      await service.clear(changing(rowsOf(row.cache)));
    } else {
      const tag = row.tag ?? 'group0';
      await service.invalidateTag(tag, changing(ROWS.filter((other) => other.tag === tag)));
    }
    resolved(versions);
    return kind;
  }

  private async put(row: Row, operation: Operation, version: number) {
    const { source, oracle } = this;
    const cache = this.node.manager.getCache(row.cache.name);
    const options = this.random.chance(50) ? { tags: row.tag } : {};
    const value = source.read(row, operation, 'put');
    if (operation.transaction) return cache.put(row.key, value, options);

    oracle.putCountsAs(operation.id, Infinity);
    await cache.put(row.key, value, options);
    oracle.putCountsAs(operation.id, source.versions[row.index]);
    // The put may have arrived last with the older value, which is for its caller to mend.
    if (source.versions[row.index] !== version) await cache.remove(row.key);
  }

  private async transact(id: number) {
    const { node, source, oracle, random } = this;
    const fate = random.pick(FATES);
    const [judge, resolved] = [oracle.beginRead(node), oracle.beginWrite(node)];
    const rows = [this.pickRow(), this.pickRow()];
    let versions: number[];
    await node.manager
      .transaction(async () => {
        const operation = { id, transaction: source.begin(fate) };
        oracle.transactionChanged(id, true);
        for (let steps = 1 + random.below(5); steps > 0; steps--) {
          const row = random.pick(rows);
          await (random.chance(60) ? this.read(row, operation, judge) : this.write(row, operation));
        }
        versions = source.commit(fate === 'rollback' ? new Map() : operation.transaction.drafts);
        await randomDelay(random);
        oracle.transactionChanged(id, false);
        if (fate !== 'commit') throw REJECTION;
      })
      .catch((error) => (error === REJECTION ? undefined : Promise.reject(error)));
    resolved(versions);
    return fate;
  }
}
