import type { Row } from './cache-graph.js';
import { FLAT_WRITES, type History } from './history.js';
import type { HistoryNode } from './history-node.js';
import { type Random, weighted } from './random.js';
import type { Operation } from './source.js';
import type { Versions } from './versions.js';

const WRITES = weighted(FLAT_WRITES);

export const FLAT_WRITE_KINDS = [...new Set(WRITES)];

/** Writes to rows that nothing is built from. Each changes all the rows that it names. */
export class FlatWrites {
  constructor(
    private readonly node: HistoryNode,
    private readonly history: History,
    private readonly random: Random,
  ) {}

  /** Gives the kind of the write. */
  async write(row: Row, operation: Operation) {
    const { node, random } = this;
    const { graph, source, oracle, flatWrites } = this.history;
    const service = node.services.get(row.cache);
    const kind = random.pick(WRITES.filter((write) => flatWrites.includes(write)));
    const resolved = oracle.beginWrite(node);
    let versions: Versions;
    const changing = (rows: Row[]) => async () => {
      await node.delay(random);
      versions = source.change(rows, operation.transaction);
      const value = source.read(row, operation, 'update');
      await node.delay(random);
      return value;
    };

    if (kind === 'put') {
      versions = source.change([row], operation.transaction);
      await this.put(row, operation, versions[row.index]);
    } else if (kind === 'update') {
      await service.update(row.key, changing([row]));
    } else if (kind === 'invalidate') {
      const rows = row.cache.entries.filter((other) => other === row || random.chance(20));
      const keys = rows.map(({ key }) => key);
      await service.invalidate(keys, changing(rows));
    } else if (kind === 'clear') {
      await service.clear(changing(row.cache.entries));
    } else {
      const tag = row.tag ?? 'group0';
      await service.invalidateTag(tag, changing(graph.flat.filter((other) => other.tag === tag)));
    }
    resolved(versions);
    return kind;
  }

  private async put(row: Row, operation: Operation, version: number) {
    const { source, oracle } = this.history;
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
}
