import type { Entry } from './cache-graph.js';
import type { HistoryNode } from './history-node.js';
import type { Judge } from './oracle.js';
import { type Random, weighted } from './random.js';
import type { Operation, Value } from './source.js';

const CALLS = weighted({ find: 4, findProtected: 1, batch: 2 });

export const READ_KINDS = [...new Set(CALLS), 'findRefreshed', 'get'] as const;

/** Reads entries on one node, each time in a random way, and has every value judged. */
export class Reader {
  constructor(
    private readonly node: HistoryNode,
    private readonly random: Random,
  ) {}

  /** Gives the kind of the read. */
  async read(entry: Entry, operation: Operation, judge: Judge) {
    if (this.random.chance(88)) return (await this.call(entry, operation, judge)).kind;
    judge(entry, await this.node.manager.getCache<number, Value>(entry.cache.name).get(entry.key), operation);
    return 'get';
  }

  /** Reads through a cached method. */
  async call(entry: Entry, operation: Operation, judge: Judge) {
    const { node, random } = this;
    const service = node.services.get(entry.cache);
    // A refresh soon replaces a stale copy, and would hide a missed broadcast if every key had one.
    const mayRefresh = entry.key === 0 && entry.cache.type !== 'REQUEST';
    const kind = random.pick(mayRefresh ? [...CALLS, 'findRefreshed' as const] : CALLS);
    const entries = entry.cache.entries.filter(
      (other) => other === entry || (kind === 'batch' && random.chance(60)),
    );
    const keys = entries.map(({ key }) => key);
    const values =
      kind === 'batch' ? await service.findAll(keys, operation) : [await service[kind](entry.key, operation)];
    entries.forEach((each, index) => judge(each, values[index] ?? ({} as Value), operation));
    return { kind, value: values[entries.indexOf(entry)] };
  }
}
