import type { Row } from './cache-graph.js';
import type { History } from './history.js';
import type { HistoryNode } from './history-node.js';
import { type Random, weighted } from './random.js';

const WRITES = weighted({ 'SQL statement': 5, 'SQL commit': 4, 'SQL rollback': 1 });

/** Writes that are made through `pg`, and name no cache. */
export class DatabaseWrites {
  constructor(
    private readonly node: HistoryNode,
    private readonly history: History,
    private readonly random: Random,
  ) {}

  /** Gives the kind of the write. */
  async write(row: Row) {
    const { node, random } = this;
    const { source, oracle } = this.history;
    const kind = random.pick(WRITES);
    const [resolved, wasFed] = [oracle.beginWrite(node), node.watchFeed()];
    const end = kind === 'SQL commit' ? 'COMMIT' : 'ROLLBACK';
    const version = await (kind === 'SQL statement'
      ? node.database.update(row)
      : node.database.updateInTransaction(row, end, () => node.delay(random)));
    if (version === undefined) return kind === 'SQL rollback' ? kind : 'SQL lock timeout';

    const versions = source.noteCommitted(row, version);
    // A node that can't read the log doesn't know what it changed, so the others learn of it from their own feeds.
    if (!wasFed()) return 'SQL commit with no feed';
    resolved(versions);
    return kind;
  }
}
