import type { StoreEntry, StoreRead } from '../api/cache-store.js';
import { Batcher } from './batcher.js';

interface GatheredRead {
  readonly withLife: boolean;
  readonly answer: Promise<StoreEntry | undefined>;
}

/** Equal reads that have not gone out yet share one answer. It is as new as each one's own would be. */
export class ReadBatcher extends Batcher<StoreRead, StoreEntry> {
  /** By space and key. */
  private gathered: Map<string, Map<string | undefined, GatheredRead>> | undefined;

  override add(read: StoreRead): Promise<StoreEntry | undefined> {
    const { space, key, withLife } = read;
    let keys = (this.gathered ??= new Map<string, Map<string | undefined, GatheredRead>>()).get(space);
    if (!keys) this.gathered.set(space, (keys = new Map<string | undefined, GatheredRead>()));
    const equal = keys.get(key);
    if (equal && (equal.withLife || !withLife)) return equal.answer;
    const answer = super.add(read);
    keys.set(key, { withLife, answer });
    return answer;
  }

  override flush(): Promise<unknown> | undefined {
    this.gathered = undefined;
    return super.flush();
  }
}
