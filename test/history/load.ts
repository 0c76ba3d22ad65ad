import { type Entry, isRow } from './cache-graph.js';
import type { HistoryNode } from './history-node.js';
import type { Oracle } from './oracle.js';
import type { Random } from './random.js';
import type { Operation, Source, Value } from './source.js';

/** The body of every cached method. It reads rows from the source, and builds other entries from cached calls. */
export function defineLoad(source: Source, oracle: Oracle, random: Random, count: (what: string) => void) {
  async function readDatabase(node: HistoryNode, rows: readonly Entry[], operation: Operation) {
    const versions = await node.database.read(rows, random);
    return rows.map((row, index): Value => {
      source.noteCommitted(row, versions[index]);
      return { ...source.read(row, operation, 'load'), revision: versions[index] };
    });
  }

  /** A table's tags are named before its rows are read, or some time after. */
  async function readRows(node: HistoryNode, rows: readonly Entry[], operation: Operation) {
    if (node.database) return readDatabase(node, rows, operation);
    const read = () => rows.map((row) => source.read(row, operation, 'load'));
    if (!rows[0].cache.isTable) return read();
    const early = random.chance(50) && read();
    if (early) await node.delay(random);
    node.library.dependsOn(rows.map(({ tag }) => tag));
    count('dependsOn');
    return early || read();
  }

  async function call(node: HistoryNode, entries: readonly Entry[], operation: Operation) {
    if (entries[0].cache.isTable && random.chance(50)) return readRows(node, entries, operation);
    const service = node.services.get(entries[0].cache);
    const keys = entries.map(({ key }) => key);
    if (keys.length > 1) return service.findAll(keys, operation);
    return [await service[random.chance(80) ? 'find' : 'findProtected'](keys[0], operation)];
  }

  /** Its calls are an operation of their own, since a refresh makes them when its caller is long gone. */
  async function build(node: HistoryNode, entry: Entry, operation: Operation) {
    const parts = await oracle.during(node, async (id) => {
      const inner = { id, transaction: operation.transaction };
      if (random.chance(50)) return Promise.all(entry.calls.map((entries) => call(node, entries, inner)));
      const results: Value[][] = [];
      for (const entries of entry.calls) results.push(await call(node, entries, inner));
      return results;
    });
    count('nested load');
    return source.read(entry, operation, 'load', parts.flat());
  }

  return async (node: HistoryNode, entries: Entry[], operation: Operation) => {
    count(oracle.isRunning(operation.id) ? 'load' : 'refresh');
    const values = isRow(entries[0])
      ? await readRows(node, entries, operation)
      : await Promise.all(entries.map((entry) => build(node, entry, operation)));
    await node.delay(random);
    return values;
  };
}

export type Load = ReturnType<typeof defineLoad>;
