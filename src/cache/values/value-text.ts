import type { SerialPolicy } from '../api/options.js';
import { Decoder } from './decoder.js';
import { Emissions } from './emissions.js';
import { Encoder, type EncoderRules } from './encoder.js';
import type { KnownTypes } from './known-types.js';
import { type Origin, Origins } from './origins.js';
import { plainJsonBound } from './plain-json.js';

const MAX_DEPTH = 1000;

/** The first character of a value's text. */
const JSON_TEXT = 'j';
const TAGGED_TREE = 't';
const TAGGED_GRAPH = 'g';
const SERIALIZED = 's';

/** A value's text, and where the classes that it names came from. */
export interface Printed {
  readonly text: string;
  /** Only for a method's value that has classes. */
  readonly origin?: Origin;
}

/** Whether the text's value is a tree, which `copyTree` can copy. */
export const isTreeText = (text: string): boolean => text[0] === JSON_TEXT || text[0] === TAGGED_TREE;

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

/** Turns the values of one cache into text, and back. */
export class ValueText {
  private readonly rules: EncoderRules;
  private readonly origins: Origins;

  constructor(
    private readonly known: KnownTypes,
    maxSize: number,
    private readonly policy: SerialPolicy | undefined,
  ) {
    this.rules = { maxDepth: MAX_DEPTH, maxSize, references: true, sorted: false };
    this.origins = new Origins(known);
  }

  /** The most bytes that the value's text can take if it is plain JSON, and otherwise undefined. */
  plainBound(value: unknown): number | undefined {
    return this.policy ? undefined : plainJsonBound(value, this.known, this.rules);
  }

  /** For a value that `plainBound` gave `bound` for. Throws if the text is too long. */
  printPlain(value: unknown, bound: number): string {
    const text = JSON_TEXT + JSON.stringify(value);
    if (bound > this.rules.maxSize) this.checkSize(text);
    return text;
  }

  /** For any other value. Throws if it would not come back as it is, or if the text is too long. */
  printOther(value: unknown, method: string | undefined): Printed {
    const { policy } = this;
    if (policy) {
      const text = SERIALIZED + this.printAny(mapEmissions(value, (one) => serialize(policy, one)));
      this.checkSize(text);
      return { text };
    }
    const { text, classNames } = this.printTagged(value);
    this.checkSize(text);
    return {
      text,
      origin: classNames && method !== undefined ? this.origins.record(method, classNames) : undefined,
    };
  }

  /** The text that a value has without a `serialPolicy`. */
  printAny(value: unknown): string {
    const isPlain = plainJsonBound(value, this.known, this.rules) !== undefined;
    return isPlain ? JSON_TEXT + JSON.stringify(value) : this.printTagged(value).text;
  }

  /** Throws if the text is damaged, or names a type that this cache can't rebuild, or not for that `origin`. */
  parse(text: string, origin?: Origin): unknown {
    const { policy } = this;
    if ((text[0] === SERIALIZED) !== (policy !== undefined)) throw new Error('it has another `serialPolicy`');
    if (!policy) return this.parseAny(text, origin);
    return mapEmissions(this.parseAny(text.slice(1)), (data) => policy.decode(data as string | Buffer));
  }

  /** The value of a text that was made without a `serialPolicy`. */
  parseAny(text: string, origin?: Origin): unknown {
    const form = text[0];
    if (form === JSON_TEXT) return JSON.parse(text.slice(1));
    if (form !== TAGGED_TREE && form !== TAGGED_GRAPH) throw new Error('it has an unknown encoding');
    const checkName = origin && ((name: string) => this.origins.check(origin, name));
    return new Decoder(this.known, checkName, form === TAGGED_TREE).decode(JSON.parse(text.slice(1)));
  }

  private printTagged(value: unknown): { text: string; classNames: ReadonlySet<string> | undefined } {
    const encoder = new Encoder(this.known, this.rules);
    const tree = encoder.encode(value);
    const text = (encoder.isTree ? TAGGED_TREE : TAGGED_GRAPH) + JSON.stringify(tree);
    return { text, classNames: encoder.classNames };
  }

  private checkSize(text: string): void {
    const { maxSize } = this.rules;
    if (text.length * 3 > maxSize && Buffer.byteLength(text) > maxSize)
      throw new RangeError(`is over ${maxSize} bytes`);
  }
}
