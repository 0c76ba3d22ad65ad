import type { StoreEntry, StoreRead } from '../api/cache-store.js';
import { Batcher } from './batcher.js';

const MOST_KEYS = 4096;

/** The last read of one key. */
interface LastRead {
  batch: number;
  withLife: boolean;
  /** Where its answer is among those of its batch. */
  place: number;
}

/** Equal reads that have not gone out yet share one answer. It is as new as each one's own would be. */
export class ReadBatcher extends Batcher<StoreRead, StoreEntry> {
  /** By space and key. It outlasts a batch, since growing a new `Map` for each took 8% of the time of a hit. */
  private readonly lastReads = new Map<string, Map<string | undefined, LastRead>>();
  private keys = 0;
  private batch = 0;
  private answers: Promise<StoreEntry | undefined>[] = [];

  override add(read: StoreRead): Promise<StoreEntry | undefined> {
    const last = this.lastReadOf(read);
    if (last.batch === this.batch && (last.withLife || !read.withLife)) return this.answers[last.place]!;
    const { answers, batch } = this;
    const answer = super.add(read);
    last.batch = batch;
    last.withLife = read.withLife;
    last.place = answers.push(answer) - 1;
    return answer;
  }

  override flush(): Promise<unknown> | undefined {
    this.batch++;
    this.answers = [];
    if (this.keys > MOST_KEYS) {
      this.lastReads.clear();
      this.keys = 0;
    }
    return super.flush();
  }

  private lastReadOf({ space, key }: StoreRead): LastRead {
    let inSpace = this.lastReads.get(space);
    if (!inSpace) this.lastReads.set(space, (inSpace = new Map<string | undefined, LastRead>()));
    let last = inSpace.get(key);
    if (last) return last;
    inSpace.set(key, (last = { batch: -1, withLife: false, place: 0 }));
    this.keys++;
    return last;
  }
}
