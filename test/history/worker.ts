import type { Entry } from './cache-graph.js';
import { DatabaseWrites } from './database-writes.js';
import { FLAT_WRITE_KINDS, FlatWrites } from './flat-writes.js';
import { GraphWrites } from './graph-writes.js';
import { type History, TRAFFIC } from './history.js';
import type { HistoryNode } from './history-node.js';
import { type Random, weighted } from './random.js';
import { READ_KINDS, Reader } from './reader.js';
import type { Operation } from './source.js';
import type { Versions } from './versions.js';
import { NAMINGS } from './writer-service.js';

const FATES = weighted({ commit: 3, rollback: 1, 'commit, then reject': 1 });
const REJECTION = new Error('the transaction failed');

/** What a run of the whole workload counts. */
export const OPERATION_KINDS = [
  ...READ_KINDS,
  ...FLAT_WRITE_KINDS,
  ...new Set(FATES),
  ...NAMINGS.flatMap((naming) => [`read-back with ${naming}`, `nested write with ${naming}`]),
  ...['find', 'findProtected', 'findRefreshed', 'batch'].map((kind) => `read-back by ${kind}`),
  'read-back in a transaction',
  'write in several methods',
  'nested load',
  'request',
];

/** One caller on one node, which makes one random operation after another. */
export class Worker {
  private readonly reader: Reader;
  private readonly flatWrites: FlatWrites;
  private readonly graphWrites: GraphWrites;
  private readonly databaseWrites: DatabaseWrites;

  constructor(
    private readonly node: HistoryNode,
    private readonly history: History,
    private readonly random: Random,
  ) {
    this.reader = new Reader(node, random);
    this.flatWrites = new FlatWrites(node, history, random);
    this.graphWrites = new GraphWrites(node, history, this.reader, random);
    this.databaseWrites = new DatabaseWrites(node, history, random);
  }

  async operate() {
    const { oracle, count } = this.history;
    const entry = this.pickEntry();
    const isRequest = entry.cache.type === 'REQUEST';
    count(
      await oracle.during(this.node, (id) => (isRequest ? this.request(entry, id) : this.act(entry, id))),
    );
    await this.node.freezer.promises.setImmediate();
  }

  /** Makes one read, which starts at once. */
  async read() {
    const { node } = this;
    const { oracle, count } = this.history;
    const entry = this.pickEntry();
    count(await oracle.during(node, (id) => this.reader.read(entry, { id }, oracle.beginRead(node))));
  }

  private pickEntry() {
    const { flat, nested, tracked } = this.history.graph;
    return this.random.pick(this.random.pick([flat, nested, tracked].filter(({ length }) => length > 0)));
  }

  /** Gives the kind of the operation. */
  private act(entry: Entry, id: number): Promise<string> {
    const { node, random } = this;
    const { flatWrites, nestedWrites } = TRAFFIC[this.history.traffic];
    const readPercent = 100 - (this.history.graph.flat.includes(entry) ? flatWrites : nestedWrites);
    if (node.isReadOnly || random.chance(readPercent))
      return this.reader.read(entry, { id }, this.history.oracle.beginRead(node));
    if (node.database) return this.databaseWrites.write(random.pick(entry.rows));
    return random.chance(20) ? this.transact(entry, id) : this.write(entry, { id });
  }

  /** Changes one of the rows that the entry is built from. */
  private write(entry: Entry, operation: Operation) {
    const { random } = this;
    const { graph, workload } = this.history;
    const row = random.pick(entry.rows);
    const isFlat = graph.flat.includes(row);
    const mustReadBack = isFlat && !workload.includes('flat');
    if (workload.includes('read-back') && (mustReadBack || random.chance(30)))
      return this.graphWrites.inOneMethod(row, operation, true);
    if (isFlat) return this.flatWrites.write(row, operation);
    return operation.transaction && random.chance(50)
      ? this.graphWrites.inSeveralMethods(row, operation)
      : this.graphWrites.inOneMethod(row, operation, false);
  }

  /** Fills a `REQUEST` entry, and goes on to work with what is built from it. */
  private request(entry: Entry, id: number) {
    const { node, random } = this;
    const { graph, oracle } = this.history;
    return node.manager.requestScope(async () => {
      await this.reader.call(entry, { id }, oracle.beginRead(node));
      for (let steps = 1 + random.below(3); steps > 0; steps--) {
        await node.delay(random);
        await this.act(random.pick(graph.builtFrom(random.pick(entry.rows))), id);
      }
      return 'request';
    });
  }

  private async transact(first: Entry, id: number) {
    const { node, random } = this;
    const { graph, source, oracle, count } = this.history;
    const fate = random.pick(FATES);
    const [judge, resolved] = [oracle.beginRead(node), oracle.beginWrite(node)];
    const entries = [first, random.pick(graph.builtFrom(random.pick(first.rows))), this.pickEntry()];
    let versions: Versions;
    await node.manager
      .transaction(async () => {
        const transaction = source.begin(fate);
        const operation = { id, transaction };
        oracle.transactionBegan(transaction, judge);
        for (let steps = 1 + random.below(5); steps > 0; steps--) {
          const entry = random.pick(entries);
          count(
            await (random.chance(60)
              ? this.reader.read(entry, operation, judge)
              : this.write(entry, operation)),
          );
        }
        versions = source.commit(fate === 'rollback' ? new Map() : transaction.drafts);
        await node.delay(random);
        oracle.transactionEnded(transaction);
        if (fate !== 'commit') throw REJECTION;
      })
      .catch((error) => (error === REJECTION ? undefined : Promise.reject(error)));
    resolved(versions);
    return fate;
  }
}
