import type { CacheConfig } from '../config/cache-config.js';
import { PER_CALL } from '../config/fingerprint.js';
import { messageOf } from '../errors.js';
import { ANY_TAG, encodeTags } from '../keys/tags.js';
import type { Terms } from '../remote/entry-format.js';
import type { RemoteEntry } from '../remote/remote-tier.js';
import { resultOf } from '../values/emissions.js';
import { isWorthStoring, lifeFingerprint, lifeOf } from './entry.js';

/** Who a lookup is for. Only a call that can load has a plan. */
export interface Reader {
  readonly args?: unknown[];
  readonly target?: unknown;
  readonly plan?: { readonly tags?: (args: unknown[], target: unknown, result: unknown) => unknown };
  readonly needsLife?: boolean;
}

/**
 * Holds the entries in a remote tier to this process's options. An earlier deploy, or a service that only writes,
 * may have stored them under others.
 */
export class TermsCheck {
  config!: CacheConfig;
  /** The fingerprints of the `tags` of the cache's methods. */
  readonly ownTags = new Set([PER_CALL]);

  /** Why the entry is a miss, if it is. */
  objectionTo(entry: RemoteEntry, reader: Reader | undefined): string | undefined {
    const { terms, value } = entry;
    if (terms?.put) return undefined;
    if (this.config.track && !entry.tracking) return 'the entry has no record of what it depends on';
    try {
      if (!this.hasTagsOf(reader, entry)) return 'the entry was stored without its tags';
      if (!terms) return undefined;
      if (!isWorthStoring(this.config, value, terms.keepsNull)) return '`cacheNullValue` is off';
      return this.allowsLife(terms, value, reader)
        ? undefined
        : 'the entry was stored with a longer `expire`';
    } catch (error) {
      return `the entry can't be checked: ${messageOf(error)}`;
    }
  }

  private hasTagsOf(reader: Reader | undefined, { tags, terms, value }: RemoteEntry): boolean {
    const tagsOf = reader?.plan?.tags;
    if (!this.config.tagged && !tagsOf) return true;
    if (terms ? terms.tagsBy !== undefined && this.ownTags.has(terms.tagsBy) : tags) return true;
    const has = new Set(tags?.map(([tag]) => tag));
    if (has.has(ANY_TAG)) return true;
    if (!tagsOf) return false;
    return encodeTags(tagsOf(reader.args!, reader.target, resultOf(value))).every((tag) => has.has(tag));
  }

  private allowsLife(
    { life = Infinity, lifeBy }: Terms,
    result: unknown,
    reader: Reader | undefined,
  ): boolean {
    const { config } = this;
    const ownLifeBy = lifeFingerprint(config, result);
    // A function may give a shorter life with each call, as one that ends at midnight does.
    if (lifeBy !== undefined && (lifeBy === PER_CALL || lifeBy === ownLifeBy)) return true;
    if (ownLifeBy !== undefined && !reader?.plan) return false;
    return life <= lifeOf(config, { args: reader?.args ?? [], target: reader?.target, result });
  }
}
