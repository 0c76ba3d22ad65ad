import { isPromise } from 'node:util/types';
import type { Tag } from '../api/options.js';
import type { Key } from '../keys/key.js';
import { encodeTags } from '../keys/tags.js';
import { type Basis, needsStoreToCheck, type Source } from './dependencies.js';
import { currentFrame, Frame, type OuterLoad } from './frames.js';
import type { Recorder } from './recorder.js';
import { moment } from './write-log.js';

interface FoundEntry {
  readonly found: string | undefined;
  readonly basis?: Basis | undefined;
  readonly expiresAt: number;
}

/** The tracked loads around one read, which all depend on what it gets. */
export class Dependants {
  private readonly readAt = moment();

  private constructor(readonly loads: readonly OuterLoad[]) {}

  /** Undefined if the running code is beneath no tracked load. */
  static around(innermost = currentFrame()): Dependants | undefined {
    let loads: OuterLoad[] | undefined;
    for (let frame = innermost; frame; frame = frame.outer)
      for (const load of frame.contents.loads ?? []) if (load.recorder) (loads ??= []).push(load);
    return loads && new Dependants(loads);
  }

  /** Runs `work`, which reads for several callers at once, beneath all their tracked loads and no others. */
  static runBeneath<T>(callers: readonly (Dependants | undefined)[], work: () => T): T {
    const frame = new Frame({ loads: [...new Set(callers.flatMap((caller) => caller?.loads ?? []))] });
    frame.parent = undefined;
    let result: T | undefined;
    try {
      return (result = frame.run(work));
    } finally {
      const close = (): void => frame.close();
      if (isPromise(result)) result.then(close, close);
      else close();
    }
  }

  /** Without a key, all of the source. */
  addKey(source: Source, key: Key | undefined): void {
    for (const recorder of this.recorders) recorder.add(source, key, this.readAt);
  }

  /** Adds what ends the entry or the load that the read got its value from. */
  addBasis({ tags = [], dependencies }: Basis, expiresAt = Infinity): void {
    for (const recorder of this.recorders) {
      for (const tag of tags) recorder.add(recorder.tagSource, tag, this.readAt);
      for (const [source, keys] of dependencies?.sources ?? [])
        for (const key of keys ?? [undefined]) recorder.add(source, key, this.readAt);
      recorder.expiresBy(Math.min(expiresAt, dependencies?.expiresAt ?? Infinity));
    }
  }

  /** Adds tags for data that may have been read at any time since the loads began. */
  addTags(tags: readonly Key[]): void {
    for (const recorder of this.recorders)
      for (const tag of tags) recorder.add(recorder.tagSource, tag, recorder.since);
  }

  /** Notes a load for the read. `assumeWorst` runs if one of theirs ends first. Gives what to call when it has ended. */
  expect(assumeWorst: () => void): () => void {
    const { recorders } = this;
    for (const { running } of recorders) running.add(assumeWorst);
    return () => recorders.forEach(({ running }) => running.delete(assumeWorst));
  }

  /** Adds what a lookup found. A `REQUEST` entry passes on its basis, but not its life. */
  addFound({ found, basis = {}, expiresAt }: FoundEntry): void {
    if (found === 'stale') this.preventStoring('it rests on a stale value');
    else if (found === 'request' && needsStoreToCheck(basis))
      this.preventStoring("it rests on a `REQUEST` entry that can't be checked");
    else if (found) this.addBasis(basis, found === 'request' ? Infinity : expiresAt);
  }

  replaced(source: Source, key: Key): void {
    for (const recorder of this.recorders) recorder.replaced(source, key);
  }

  expireBy(time: number): void {
    for (const recorder of this.recorders) recorder.expiresBy(time);
  }

  /** Keeps their results from being stored. `reason` continues "not stored, since". */
  preventStoring(reason: string): void {
    for (const load of this.loads) load.unfit ??= reason;
  }

  /** Keeps them from being shared with other callers too. */
  preventSharing(reason: string): void {
    this.preventStoring(reason);
    for (const load of this.loads) load.isPrivate = true;
  }

  /** Those of the loads that pass the test, if any do. */
  filter(test: (load: OuterLoad) => boolean): Dependants | undefined {
    const loads = this.loads.filter(test);
    return loads.length > 0 ? new Dependants(loads) : undefined;
  }

  private get recorders(): Recorder[] {
    return this.loads.map((load) => load.recorder!);
  }
}

/**
 * Adds tags to the entries of the tracked loads that the running code is beneath, so that invalidating one of the
 * tags ends them. Anywhere else it does nothing.
 *
 * @example
 * class Profiles {
 *   \@Cached({ track: true })
 *   async heading(id: number) {
 *     dependsOn(`user:${id}`);
 *     return (await db.findUser(id))?.name;
 *   }
 * }
 */
export function dependsOn(tags: Tag | readonly Tag[]): void {
  Dependants.around()?.addTags(encodeTags(tags));
}
