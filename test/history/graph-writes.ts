import type { Entry, Row } from './cache-graph.js';
import type { History } from './history.js';
import type { HistoryNode } from './history-node.js';
import type { Random } from './random.js';
import type { Reader } from './reader.js';
import type { Operation, Value } from './source.js';
import type { Versions } from './versions.js';
import type { Step, Writer } from './writer-service.js';

/** Writes that change one row, and name its entry and every untracked entry that is built from it. */
export class GraphWrites {
  constructor(
    private readonly node: HistoryNode,
    private readonly history: History,
    private readonly reader: Reader,
    private readonly random: Random,
  ) {}

  /** One method names them all. With `readsBack`, it reads some of them through their cached methods. */
  async inOneMethod(row: Row, operation: Operation, readsBack: boolean) {
    const { node, reader, random } = this;
    const { graph, source, oracle, writers, count } = this.history;
    const writer = random.pick(writers.whole.get(row.cache));
    const resolved = oracle.beginWrite(node);
    let versions: Versions;

    async function readBack(entry: Entry) {
      const { kind, value } = await reader.call(entry, operation, oracle.beginReadBack(node, versions));
      count(`read-back by ${kind}`);
      if (operation.transaction) count('read-back in a transaction');
      return value;
    }

    const valueOf = readsBack && random.chance(75) ? readBack : undefined;
    await this.call(writer, row, operation, valueOf, async () => {
      // What a writer reads before its change must not come back after it.
      if (readsBack && random.chance(25))
        await reader.call(random.pick(graph.builtFrom(row)), operation, oracle.beginReadBack(node));
      await node.delay(random);
      versions = source.change([row], operation.transaction);
      if (random.chance(50)) await node.delay(random);
      if (readsBack) await readBack(random.pick(graph.builtFrom(row)));
    });
    resolved(versions);
    for (const { naming } of writer.steps)
      count(`${readsBack ? 'read-back' : 'nested write'} with ${naming}`);
    return 'write in one method';
  }

  /** Inside a transaction, one method for each cache names them, in any order. */
  async inSeveralMethods(row: Row, operation: Operation) {
    const { random } = this;
    const { graph, source, writers } = this.history;
    source.change([row], operation.transaction);
    for (const cache of random.shuffle(graph.namedBy(row)))
      await this.call(random.pick(writers.single.get(cache)), row, operation);
    return 'write in several methods';
  }

  /** Runs `body` in the writer. Its updates then get their values from `valueOf`, or else from the source. */
  private call(
    { method, steps }: Writer,
    row: Row,
    operation: Operation,
    valueOf?: (entry: Entry) => Promise<Value>,
    body?: () => Promise<void>,
  ) {
    const { graph, source } = this.history;
    valueOf ??= async (entry) => source.read(entry, operation, 'update');
    const entriesOf = ({ cache }: Step) => graph.builtFrom(row).filter((entry) => entry.cache === cache);
    const oneOrAll = <T>({ multi }: Step, all: T[]) => (multi ? all : all[0]);
    const names = steps.map((step) => {
      const named = entriesOf(step).map(({ key, tag }) => (step.naming === 'tag' ? tag : key));
      return oneOrAll(step, named);
    });
    const valuesOf = async (step: Step) =>
      step.naming === 'update' ? oneOrAll(step, await Promise.all(entriesOf(step).map(valueOf))) : undefined;

    return this.node.writers[method](names, async () => {
      await body?.();
      const values = await Promise.all(steps.map(valuesOf));
      await this.node.delay(this.random);
      return { names, values };
    });
  }
}
