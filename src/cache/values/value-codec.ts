import type { Codec, SerialPolicy } from '../api/options.js';
import type { CacheConfig } from '../config/cache-config.js';
import { CacheError } from '../errors.js';
import { CopyPlan } from './copy-plan.js';
import { copyTree } from './copy-tree.js';
import { Decoder } from './decoder.js';
import { Emissions } from './emissions.js';
import { Encoder, type EncoderRules } from './encoder.js';
import { KnownTypes } from './known-types.js';
import { type Origin, Origins } from './origins.js';
import { plainJsonBound } from './plain-json.js';
import type { Recognizer } from './recognizers.js';
import { explainRefusal, Refusal } from './refusal.js';
import { findSingleUse } from './single-use.js';

const MAX_DEPTH = 1000;

/** The first character of an encoded value. */
const JSON_TEXT = 'j';
const TAGGED_TREE = 't';
const TAGGED_GRAPH = 'g';
const SERIALIZED = 's';

/** A held value that is decoded for each caller. */
class Encoded {
  constructor(readonly text: string) {}
}

/** A held tree of objects, which is copied for each caller. Plain data stays text until its first caller comes. */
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

/** An encoded value, and the classes that it names. */
interface Printed {
  readonly text: string;
  readonly classNames?: ReadonlySet<string>;
}

const printPlain = (value: unknown): string => JSON_TEXT + JSON.stringify(value);

function mapEmissions(value: unknown, convert: (one: unknown) => unknown): unknown {
  const apply = (one: unknown): unknown => (one === null || one === undefined ? one : convert(one));
  return value instanceof Emissions ? new Emissions(value.values.map(apply)) : apply(value);
}

function serialize(policy: SerialPolicy, value: unknown): unknown {
  const data: unknown = policy.encode(value);
  if (typeof data === 'string') return data;
  if (ArrayBuffer.isView(data)) return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
  throw new TypeError('`serialPolicy.encode` must return a string or bytes');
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

/** Encodes, holds and copies the values of one cache. Every tier goes through the same text, so all agree. */
export class ValueCodec {
  private config!: CacheConfig;
  private known!: KnownTypes;
  private origins!: Origins;
  private readonly rules: EncoderRules;
  private readonly plan = new CopyPlan();
  private readOnly = false;
  private needsText = true;

  constructor(
    private readonly codecs: readonly Codec[],
    maxSize: number,
    readonly recognizers: readonly Recognizer[] = [],
  ) {
    this.rules = { maxDepth: MAX_DEPTH, maxSize, references: true, sorted: false };
  }

  configure(config: CacheConfig): void {
    this.config = config;
    this.known = new KnownTypes(this.codecs, config.types, this.recognizers);
    this.origins = new Origins(this.known);
    this.readOnly = config.readOnly;
    const staysHere = config.cacheType === 'LOCAL' || config.cacheType === 'REQUEST';
    this.needsText = !staysHere || config.localMaxBytes < Infinity || config.eviction === 'SOFT';
  }

  /** @throws CacheError if the value would not come back as it is, or if one caller would use it up for the rest. */
  snapshot(value: unknown, method?: string): Snapshot {
    const { cacheType, serialPolicy } = this.config;
    // A policy may consume a stream, or turn it into an empty object.
    if (serialPolicy) refuseSingleUse(value);
    let text: string;
    let origin: Origin | undefined;
    try {
      const bound = serialPolicy ? undefined : plainJsonBound(value, this.known, this.rules);
      if (bound !== undefined) return this.plainSnapshot(value, bound);
      const printed = this.encode(value);
      text = printed.text;
      if (printed.classNames && method !== undefined)
        origin = this.origins.record(method, printed.classNames);
      if (!this.readOnly) {
        const held = cacheType === 'REMOTE' ? new Encoded(text) : this.hold(text, this.decode(text), false);
        return { held, text, origin };
      }
    } catch (error) {
      return this.withoutText(value, error);
    }
    // An iterator whose state is plain data encodes well, but callers would share its position.
    if (!serialPolicy) refuseSingleUse(value);
    return { held: value, text, origin };
  }

  /** What to hold for `value`, which `text` decoded to. `inUse` says that a caller has it too. */
  hold(text: string, value: unknown, inUse: boolean): unknown {
    if (this.readOnly) return value;
    if (text[0] !== JSON_TEXT && text[0] !== TAGGED_TREE) return new Encoded(text);
    if (typeof value !== 'object' || value === null) return value;
    this.plan.include(value);
    return new Tree(inUse ? (this.plan.copy(value) as object) : value);
  }

  /** A caller's value, from what a tier holds. Throws if a user's decoder does. */
  open(held: unknown): unknown {
    if (this.readOnly || typeof held !== 'object' || held === null) return held;
    if (held instanceof Tree) return this.plan.copy(this.contentOf(held));
    return held instanceof Encoded ? this.decode(held.text) : copyTree(held);
  }

  /** Throws if the text is damaged, or names a type that this cache can't rebuild, or not for that `origin`. */
  decode(text: string, origin?: Origin): unknown {
    const policy = this.config.serialPolicy;
    if ((text[0] === SERIALIZED) !== (policy !== undefined)) throw new Error('it has another `serialPolicy`');
    if (!policy) return this.parse(text, origin);
    return mapEmissions(this.parse(text.slice(1)), (data) => policy.decode(data as string | Buffer));
  }

  /** Whether two values encode alike. */
  same(a: unknown, b: unknown): boolean {
    return this.print(a).text === this.print(b).text;
  }

  /** The bytes of a value's text, or 0 if it has none. */
  sizeOf(value: unknown): number {
    const isPlain = !this.config.serialPolicy && plainJsonBound(value, this.known, this.rules) !== undefined;
    return Buffer.byteLength(isPlain ? printPlain(value) : this.snapshot(value).text);
  }

  /** What the user's codec makes of an object, if its class has one. */
  dataOf(value: object): unknown {
    const kind = this.known.kindOf(value);
    return kind.form !== 'built-in' && 'converter' in kind ? kind.converter.encode(value) : undefined;
  }

  /** For a value that JSON holds as it is, in at most `bound` bytes. */
  private plainSnapshot(value: unknown, bound: number): Snapshot {
    // A string is held as decoded, since the original may be a slice that keeps a far longer one alive.
    const isHeldAsIs = this.readOnly || value === null || typeof value === 'number' || typeof value === 'boolean';
    if (isHeldAsIs && !this.needsText && bound < this.rules.maxSize) return { held: value, text: '' };
    const text = printPlain(value);
    if (bound >= this.rules.maxSize) this.checkSize(text);
    if (isHeldAsIs) return { held: value, text };
    if (typeof value === 'object') return { held: new Tree(text), text };
    return { held: this.config.cacheType === 'REMOTE' ? new Encoded(text) : this.parse(text), text };
  }

  private contentOf(tree: Tree): object {
    if (typeof tree.content !== 'string') return tree.content;
    const content = this.parse(tree.content) as object;
    this.plan.include(content);
    return (tree.content = content);
  }

  /** The snapshot of a value that could not be encoded, if this cache can do without. */
  private withoutText(value: unknown, error: unknown): Snapshot {
    const { cacheType, localMaxBytes, serialPolicy } = this.config;
    const isOversized = error instanceof RangeError;
    // Any other object that stays in this process and is shared, not copied, is faithful whatever it holds.
    const staysHere = cacheType === 'LOCAL' || cacheType === 'REQUEST';
    const isShared = this.readOnly && staysHere && !isOversized && localMaxBytes === Infinity;
    const hasFix = error instanceof Refusal && error.hasFix;
    if (!isOversized && !serialPolicy && (isShared || !hasFix)) refuseSingleUse(value, !this.readOnly);
    if (isShared) return { held: value, text: '' };
    const fix = isOversized
      ? 'Return less, or raise `maxValueSize` if size is the limit'
      : 'Leave that part out, or add an entry to `codecs` for its class';
    throw new CacheError('CACHE_INVALID_VALUE', explainRefusal('value', error, fix));
  }

  private encode(value: unknown): Printed {
    const policy = this.config.serialPolicy;
    const printed = policy
      ? { text: SERIALIZED + this.print(mapEmissions(value, (one) => serialize(policy, one))).text }
      : this.printTagged(value);
    this.checkSize(printed.text);
    return printed;
  }

  private checkSize(text: string): void {
    const { maxSize } = this.rules;
    if (text.length * 3 > maxSize && Buffer.byteLength(text) > maxSize)
      throw new RangeError(`is over ${maxSize} bytes`);
  }

  private print(value: unknown): Printed {
    const isPlain = plainJsonBound(value, this.known, this.rules) !== undefined;
    return isPlain ? { text: printPlain(value) } : this.printTagged(value);
  }

  private printTagged(value: unknown): Printed {
    const encoder = new Encoder(this.known, this.rules);
    const tree = encoder.encode(value);
    const text = (encoder.isTree ? TAGGED_TREE : TAGGED_GRAPH) + JSON.stringify(tree);
    return { text, classNames: encoder.classNames };
  }

  private parse(text: string, origin?: Origin): unknown {
    const form = text[0];
    if (form === JSON_TEXT) return JSON.parse(text.slice(1));
    if (form !== TAGGED_TREE && form !== TAGGED_GRAPH) throw new Error('it has an unknown encoding');
    const checkName = origin && ((name: string) => this.origins.check(origin, name));
    return new Decoder(this.known, checkName, form === TAGGED_TREE).decode(JSON.parse(text.slice(1)));
  }
}
