import { performance } from 'node:perf_hooks';
import { encodeTags, type FeedPort, type Key } from '../../../cache/index.js';
import { type Change, covers, readChanges } from '../database/index.js';
import { ANY_CHANGE, bulkTag, DATABASE, hashOf, tableTag, valueTag } from '../tags.js';
import { OwnConnection } from './own-connection.js';
import type { Schema } from './schema-watch.js';

/** With the interval between reads, this keeps the time to notice a dead link under two seconds. */
const READ_TIMEOUT = 1500;
/** An idle feed's position is still renewed, so that the log never moves far past it. */
const SAVE_AFTER = 30_000;

function tagsOf(changes: readonly Change[], { catalog }: Schema): Key[] {
  const tags = changes.flatMap(({ table, keys }) => {
    const family = catalog.familyOf(table);
    // The table is newer than the catalog, and may have taken the place of one that entries read.
    if (family === undefined) return [DATABASE];
    const rows = keys?.map(([column, hash]) => valueTag(family, column, hash)) ?? [bulkTag(family)];
    return [ANY_CHANGE, tableTag(family), ...rows];
  });
  return encodeTags(tags);
}

/**
 * Applies the database's log of changes to the caches.
 *
 * Every process reads the log, so none depends on another. The stores hold the position up to which some process has
 * applied it to them. A process starts from there, which covers the time when none ran, and later skips what is
 * behind it, so that a change doesn't end an entry once for each process.
 */
export class ChangeReader {
  private readonly connection: OwnConnection;
  private position: string | undefined;
  private fingerprint: string | undefined;
  private savedAt = -Infinity;
  private saving: Promise<unknown> | undefined;

  constructor(
    client: object,
    private readonly port: FeedPort,
  ) {
    this.connection = new OwnConnection(client, READ_TIMEOUT);
  }

  /** Resolves once all commits so far count as writes. `isAwaited` says that a caller in this process waits for that. */
  async apply(schema: Schema, isAwaited: boolean): Promise<void> {
    const { port } = this;
    const name = hashOf(schema.names[0]!);
    if (this.position === undefined) [this.fingerprint, this.position] = await this.readSaved(name);
    const { position, isGap, changes } = await readChanges(this.connection, this.position);
    const isReset = isGap || this.fingerprint !== schema.fingerprint;
    let isApplied = true;
    if (isReset) {
      isApplied = await port.invalidate([DATABASE]);
    } else if (changes.length > 0) {
      const [, saved] = port.isHearing ? await this.readSaved(name) : [];
      const isDone = ({ transaction }: Change): boolean =>
        saved !== undefined && covers(saved, position, transaction);
      const done = isAwaited ? changes.filter(isDone) : [];
      const due = tagsOf(
        changes.filter((change) => !isDone(change)),
        schema,
      );
      [isApplied] = await Promise.all([
        port.invalidate(due),
        done.length > 0 && port.catchUpWith(tagsOf(done, schema)),
      ]);
    }
    [this.position, this.fingerprint] = [position, schema.fingerprint];
    const now = performance.now();
    if (!isApplied || (!isReset && changes.length === 0 && now - this.savedAt < SAVE_AFTER)) return;
    this.savedAt = now;
    const save = () => port.writePosition(name, `${schema.fingerprint} ${position}`);
    // A commit that finds its change behind the position waits for no lease holder itself.
    this.saving = port.confirmed()?.then(save) ?? save();
  }

  async close(): Promise<void> {
    this.connection.close();
    await this.saving;
  }

  private async readSaved(name: string): Promise<[fingerprint?: string, position?: string]> {
    const [, fingerprint, position] = /^(\S+) (.+)$/s.exec((await this.port.readPosition(name)) ?? '') ?? [];
    return [fingerprint, position];
  }
}
