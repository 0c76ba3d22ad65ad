import { isDeepStrictEqual, types } from 'node:util';
import { messageOf } from '../errors.js';
import type { Converter } from './built-in-types.js';
import { Emissions } from './emissions.js';
import type { KnownTypes } from './known-types.js';

/*
 * Values and keys become a tree that JSON can hold. Strings, booleans, null, ordinary numbers and plain
 * objects stand for themselves. Everything else, arrays included, is a list that starts with a tag, so no
 * data can be mistaken for a tag. docs/storage-format.md lists the tags.
 */

export interface EncoderRules {
  readonly maxDepth: number;
  /** Encoding stops early once the text is sure to be longer. */
  readonly maxSize: number;
  /** Values keep shared objects and cycles. Keys compare by content, so they repeat the one and refuse the other. */
  readonly references: boolean;
  readonly sorted: boolean;
}

/** Thrown for a part that would not come back as it is. */
export class Refusal extends Error {
  /** The steps from the root to the part, such as `.owner.tags[0]`. */
  path = '';

  /** `hasFix` says that the message ends with what to do. */
  constructor(
    message: string,
    readonly hasFix = false,
  ) {
    super(message);
  }
}

/** One step of a path. Property names are users' text, so odd ones are quoted. */
export function stepTo(name: string | number): string {
  return typeof name === 'string' && /^[\w$]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}

/** A library's converter refuses with a phrase that follows the path. Anything else that it throws is a sentence. */
function refusalBy({ name }: Converter, error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  const message = messageOf(error);
  return new Refusal(/^[a-z]/.test(message) ? message : `can't be stored as ${name}: ${message}`, true);
}

type Fields = Record<string, unknown>;

/** Whether a built-in carries properties that its encoding leaves out. */
export function hasExtraFields(value: object): boolean {
  // Listing the properties of a long array or a view would make a string of every index.
  if (Array.isArray(value))
    return value.length > 16
      ? !isDeepStrictEqual(value, value.slice())
      : Reflect.ownKeys(value).at(-1) !== 'length';
  if (types.isTypedArray(value)) return !isDeepStrictEqual(value, value.subarray());
  if (value instanceof Emissions) return false;
  // Some versions of Node keep the state of these under symbols.
  if (value instanceof URL || value instanceof URLSearchParams)
    return Object.getOwnPropertyNames(value).length > 0;
  const own = types.isRegExp(value) ? 'lastIndex' : types.isDate(value) ? 'constructor' : undefined;
  return Reflect.ownKeys(value).some((name) => name !== own);
}

/** Walks one value, and refuses what it can't represent. */
export class Encoder {
  /** The value is a tree of objects, arrays and dates, which `copyTree` can copy. */
  isTree = true;
  private size = 0;
  private depth = 0;
  private readonly seen = new Map<object, number>();
  private converting: Set<object> | undefined;

  constructor(
    private readonly known: KnownTypes,
    private readonly rules: EncoderRules,
  ) {}

  encode(value: unknown): unknown {
    this.size += typeof value === 'string' ? value.length + 1 : 1;
    if (this.size > this.rules.maxSize) throw new RangeError(`is over ${this.rules.maxSize} bytes`);
    switch (typeof value) {
      case 'string':
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return ['n', '-0'];
        return Number.isFinite(value) ? value : ['n', String(value)];
      case 'bigint':
        return ['i', String(value)];
      case 'undefined':
        return ['u'];
      case 'object':
        return value === null ? null : this.object(value);
      default: {
        // A registered symbol, such as the brand of TypeORM's `In()`, is the same in every process.
        const name = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
        if (name === undefined) throw new Refusal(`is a ${typeof value}`);
        return ['y', name];
      }
    }
  }

  private child(value: unknown, step: string | number): unknown {
    try {
      return this.encode(value);
    } catch (error) {
      if (error instanceof Refusal) error.path = stepTo(step) + error.path;
      throw error;
    }
  }

  private object(value: object): unknown {
    const index = this.seen.get(value);
    if (index !== undefined) {
      if (!this.rules.references || this.converting?.has(value)) throw new Refusal('closes a cycle');
      this.isTree = false;
      return ['r', index];
    }
    if (types.isProxy(value)) throw new Refusal('is a Proxy');
    if (++this.depth > this.rules.maxDepth)
      throw new RangeError(`is nested over ${this.rules.maxDepth} levels deep`);
    this.seen.set(value, this.seen.size);
    const node = this.contents(value);
    if (!this.rules.references) this.seen.delete(value);
    this.depth--;
    return node;
  }

  private contents(value: object): unknown {
    // jest's fake Date makes instances of a subclass that claim the real class as their constructor.
    const isDate = types.isDate(value) && value.constructor.name === 'Date';
    const kind = this.known.kindOf(isDate ? this.realDate(value) : value);
    switch (kind.form) {
      case 'Object':
        return this.instance(value, undefined);
      case 'instance':
        return this.instance(value, kind.name);
      case 'Array':
        return this.array(value as unknown[]);
      case 'Date':
        this.expectNoFields(value);
        return ['d', this.encode((value as Date).getTime())];
      case 'Map':
        return this.collection('m', value, [...(value as Map<unknown, unknown>)].flat());
      case 'Set':
        return this.collection('s', value, [...(value as Set<unknown>)]);
      case 'built-in':
        this.expectNoFields(value);
        return this.converted('b', kind.converter, value);
      case 'codec':
        return this.converted('c', kind.converter, value);
      case 'recognized':
        return this.converted('x', kind.converter, value);
      case 'refused':
        throw new Refusal(kind.reason, kind.hasFix);
    }
  }

  private realDate(date: Date): Date {
    return Object.hasOwn(date, 'constructor') ? new (date.constructor as DateConstructor)(0) : date;
  }

  private instance(value: object, className: string | null | undefined): unknown {
    const names = Object.getOwnPropertyNames(value);
    if (this.rules.sorted) names.sort();
    const [symbol] = Object.getOwnPropertySymbols(value);
    if (symbol) throw new Refusal(`has the symbol property ${String(symbol)}`);
    const fields: Fields = {};
    let hidden: string[] | undefined;
    for (const name of names) {
      const property = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
      if (!('value' in property))
        throw Object.assign(new Refusal('is a getter or setter'), { path: stepTo(name) });
      if (name === 'constructor' && className && typeof property.value === 'function') {
        throw new Refusal(`is a ${className}, which carries its own constructor`);
      }
      if (!property.enumerable) (hidden ??= []).push(name);
      const node = this.child(property.value, name);
      if (name === '__proto__') Object.defineProperty(fields, name, { value: node, enumerable: true });
      else fields[name] = node;
    }
    if (hidden) this.isTree = false;
    else if (className === undefined) return fields;
    return ['o', className === undefined ? '' : className, fields, ...(hidden ?? [])];
  }

  private array(items: unknown[]): unknown {
    const node: unknown[] = ['a'];
    for (let index = 0; index < items.length; index++) {
      const isHole = items[index] === undefined && !(index in items);
      const item = this.child(items[index], index);
      node.push(isHole ? ['h'] : item);
      if (isHole) this.isTree = false;
    }
    if (hasExtraFields(items)) throw new Refusal('is an array with extra properties');
    return node;
  }

  private collection(tag: 'm' | 's', value: object, items: unknown[]): unknown {
    this.expectNoFields(value);
    this.isTree = false;
    return [tag, ...items.map((item, index) => this.child(item, tag === 'm' ? index >> 1 : index))];
  }

  private converted(tag: 'b' | 'c' | 'x', converter: Converter, value: object): unknown {
    this.isTree = false;
    let data: unknown;
    try {
      data = converter.encode(value);
    } catch (error) {
      if (tag === 'x') throw refusalBy(converter, error);
      throw new Refusal(`made the codec ${converter.name} throw: ${messageOf(error)}`);
    }
    (this.converting ??= new Set()).add(value);
    const node = [tag, converter.name, this.encode(data)];
    this.converting.delete(value);
    return node;
  }

  private expectNoFields(value: object): void {
    if (hasExtraFields(value)) {
      throw new Refusal(`is a ${value.constructor.name} with extra properties`);
    }
  }
}

/** Says which part of `root` could not be encoded, why, and what to do: `fix`, unless the refusal has its own. */
export function explainRefusal(root: string, error: unknown, fix: string): string {
  const reason = reasonFor(root, error);
  return error instanceof Refusal && error.hasFix ? reason.replace(/\.?$/, '.') : `${reason}. ${fix}.`;
}

function reasonFor(root: string, error: unknown): string {
  if (error instanceof Refusal) return `${root}${error.path} ${error.message}`;
  return error instanceof RangeError
    ? `${root} ${error.message}`
    : `encoding ${root} threw: ${messageOf(error)}`;
}
