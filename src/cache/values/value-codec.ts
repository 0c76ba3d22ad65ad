import type { Codec } from '../api/options.js';
import { type CacheConfig, staysInProcess } from '../config/cache-config.js';
import { CacheError } from '../errors.js';
import { CopyPlan } from './copy-plan.js';
import { copyTree } from './copy-tree.js';
import { KnownTypes } from './known-types.js';
import type { Origin } from './origins.js';
import type { Recognizer } from './recognizers.js';
import { explainRefusal, Refusal } from './refusal.js';
import { findSingleUse } from './single-use.js';
import { isTreeText, type Printed, ValueText } from './value-text.js';

/** A held value that is decoded for each caller. */
class Encoded {
  constructor(readonly text: string) {}
}

/** A held tree of objects, which is copied for each caller. It may stay text until the first one comes. */
class Tree {
  constructor(public content: string | object) {}
}

/** A value as it was at one moment, which later changes to the original don't reach. */
export interface Snapshot {
  /** What a tier in this process keeps. `open` turns it into a caller's value. */
  readonly held: unknown;
  /** What a remote tier keeps. It may be empty in a cache that neither sends nor weighs its values. */
  readonly text: string;
  /** Only for a method's value that has classes. */
  readonly origin?: Origin;
}

function refuseSingleUse(value: unknown, mayUseCodec = false): void {
  const part = findSingleUse(value);
  if (part === undefined) return;
  const otherFix = mayUseCodec ? ', or add an entry to `codecs` that copies it' : '';
  throw new CacheError(
    'CACHE_INVALID_VALUE',
    `value${part}, which can be consumed only once. Cache its contents instead, such as a Buffer or an array${otherFix}.`,
  );
}

/** Takes snapshots of one cache's values, and gives each caller its value. All tiers go by one text, so all agree. */
export class ValueCodec {
  private config!: CacheConfig;
  private known!: KnownTypes;
  private texts!: ValueText;
  private readonly plan = new CopyPlan();
  private readOnly = false;
  /** A load or a transaction may still have what was held before a late provider made the cache `readOnly`. */
  private wasAlwaysReadOnly = true;
  private needsText = true;

  constructor(
    private readonly codecs: readonly Codec[],
    private readonly maxSize: number,
    readonly recognizers: readonly Recognizer[] = [],
  ) {}

  configure(config: CacheConfig): void {
    this.config = config;
    this.known = new KnownTypes(this.codecs, config.types, this.recognizers);
    this.texts = new ValueText(this.known, this.maxSize, config.serialPolicy);
    this.readOnly = config.readOnly;
    this.wasAlwaysReadOnly &&= config.readOnly;
    this.needsText = !staysInProcess(config) || config.localMaxBytes < Infinity || config.eviction === 'SOFT';
  }

  /** @throws CacheError if the value would not come back as it is, or if one caller would use it up for the rest. */
  snapshot(value: unknown, method?: string): Snapshot {
    const { serialPolicy } = this.config;
    // A policy may consume a stream, or turn it into an empty object.
    if (serialPolicy) refuseSingleUse(value);
    let printed: Printed;
    try {
      const bound = this.texts.plainBound(value);
      if (bound !== undefined) return this.plainSnapshot(value, bound);
      printed = this.texts.printOther(value, method);
      const { text, origin } = printed;
      if (!this.readOnly) return { held: this.holdText(text, value), text, origin };
    } catch (error) {
      return this.withoutText(value, error);
    }
    // An iterator whose state is plain data encodes well, but callers would share its position.
    if (!serialPolicy) refuseSingleUse(value);
    return { held: value, text: printed.text, origin: printed.origin };
  }

  /** What to hold for `value`, which `text` decoded to. `inUse` says that a caller has it too. */
  hold(text: string, value: unknown, inUse: boolean): unknown {
    if (this.readOnly) return value;
    if (!isTreeText(text)) return new Encoded(text);
    if (typeof value !== 'object' || value === null) return value;
    this.plan.include(value);
    return new Tree(inUse ? (this.plan.copy(value) as object) : value);
  }

  /** A caller's value, from what a tier holds. Throws if a user's decoder does. */
  open(held: unknown): unknown {
    if (this.wasAlwaysReadOnly || typeof held !== 'object' || held === null) return held;
    if (held instanceof Tree) return this.plan.copy(this.contentOf(held));
    if (held instanceof Encoded) return this.decode(held.text);
    return this.readOnly ? held : copyTree(held);
  }

  /** Throws if the text is damaged, or names a type that this cache can't rebuild, or not for that `origin`. */
  decode(text: string, origin?: Origin): unknown {
    return this.texts.parse(text, origin);
  }

  /** Whether two values encode alike. */
  same(a: unknown, b: unknown): boolean {
    return this.texts.printAny(a) === this.texts.printAny(b);
  }

  /** The bytes of a value's text, or 0 if it has none. */
  sizeOf(value: unknown): number {
    const bound = this.texts.plainBound(value);
    return Buffer.byteLength(
      bound === undefined ? this.snapshot(value).text : this.texts.printPlain(value, bound),
    );
  }

  /** What the user's codec makes of an object, if its class has one. */
  dataOf(value: object): unknown {
    const kind = this.known.kindOf(value);
    return kind.form !== 'built-in' && 'converter' in kind ? kind.converter.encode(value) : undefined;
  }

  /** For a value that JSON holds as it is, in at most `bound` bytes. */
  private plainSnapshot(value: unknown, bound: number): Snapshot {
    // A string is held as decoded, since the original may be a slice that keeps a far longer one alive.
    const isHeldAsIs =
      this.readOnly || value === null || typeof value === 'number' || typeof value === 'boolean';
    if (isHeldAsIs && !this.needsText && bound <= this.maxSize) return { held: value, text: '' };
    const text = this.texts.printPlain(value, bound);
    if (isHeldAsIs) return { held: value, text };
    // Reading the first character, as `holdText` does, would make V8 copy the whole text.
    return { held: typeof value === 'object' ? new Tree(text) : this.holdText(text, value), text };
  }

  /** What to hold for the text of `original`. Decoding a tree runs no user's code, so it can't fail and can wait. */
  private holdText(text: string, original: unknown): unknown {
    if (typeof original === 'object' && isTreeText(text)) return new Tree(text);
    return this.config.cacheType === 'REMOTE' ? new Encoded(text) : this.hold(text, this.decode(text), false);
  }

  private contentOf(tree: Tree): object {
    if (typeof tree.content !== 'string') return tree.content;
    const content = this.texts.parseAny(tree.content) as object;
    this.plan.include(content);
    return (tree.content = content);
  }

  /** The snapshot of a value that could not be encoded, if this cache can do without. */
  private withoutText(value: unknown, error: unknown): Snapshot {
    const { localMaxBytes, serialPolicy } = this.config;
    const isOversized = error instanceof RangeError;
    // Any other object that stays in this process and is shared, not copied, is faithful whatever it holds.
    const isShared =
      this.readOnly && staysInProcess(this.config) && !isOversized && localMaxBytes === Infinity;
    const hasFix = error instanceof Refusal && error.hasFix;
    if (!isOversized && !serialPolicy && (isShared || !hasFix)) refuseSingleUse(value, !this.readOnly);
    if (isShared) return { held: value, text: '' };
    const fix = isOversized
      ? 'Return less, or raise `maxValueSize` if size is the limit'
      : 'Leave that part out, or add an entry to `codecs` for its class';
    throw new CacheError('CACHE_INVALID_VALUE', explainRefusal('value', error, fix));
  }
}
