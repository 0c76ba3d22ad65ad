import type { Key } from '../keys/key.js';
import { readableKey } from '../keys/readable-key.js';
import { ANY_TAG } from '../keys/tags.js';
import type { RemoteArea } from '../remote/remote-area.js';
import type { Source } from './dependencies.js';
import { WriteLog } from './write-log.js';

/** What the caches of one app can depend on. */
export class Sources {
  readonly caches: Source[] = [];
  readonly tags: Source;
  /** Some cache has `track`. */
  isTracking = false;
  /** Each gives the readable form of the tags that it has made up. */
  readonly tagNames: ((tag: string) => string | undefined)[] = [];
  private readonly rechecks: (() => void)[] = [];

  constructor() {
    this.tags = {
      log: this.createLog(),
      isBroadcast: true,
      reachesLocalTiers: true,
      spaceIn: (area) => area.tagSpace,
      describe: (tag) => this.describeTag(tag),
    };
  }

  /** Local entries are checked before a log forgets, since a check that comes too late must fail. */
  createLog(): WriteLog {
    return new WriteLog(() => this.rechecks.forEach((recheck) => recheck()));
  }

  add(cache: Source, recheck: () => void): void {
    this.caches.push(cache);
    this.rechecks.push(recheck);
  }

  inSpace(space: string, area: RemoteArea): Source | undefined {
    return space === area.tagSpace
      ? this.tags
      : this.caches.findLast((cache) => cache.spaceIn(area) === space);
  }

  private describeTag(tag: Key | undefined): string {
    if (tag === undefined || tag === ANY_TAG) return 'any tag';
    for (const nameOf of this.tagNames) {
      const name = nameOf(String(tag));
      if (name !== undefined) return name;
    }
    return `tag ${readableKey(tag)}`;
  }
}
