import { types } from 'node:util';
import { messageOf } from '../errors.js';
import { hasExtraFields } from './built-in-types.js';
import { dataOfSubclass } from './inherited-codec.js';
import type { KnownTypes } from './known-types.js';
import type { LibraryType } from './libraries/library-type.js';
import { unreadFieldsOf } from './libraries/luxon.js';
import { getterRefusalOf, libraryRefusalOf } from './libraries/orm-objects.js';
import { fieldsOfExtendedRow } from './libraries/prisma.js';
import { Refusal, refusalBy, stepTo } from './refusal.js';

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

type Fields = Record<string, unknown>;

const HOLE = ['h'];

/** Walks one value, and refuses what it can't represent. */
export class Encoder {
  /** The value is a tree of objects, arrays and dates, which `copyTree` can copy. */
  isTree = true;
  /** The names in the tree that may mean another class in another process. */
  classNames: Set<string> | undefined;
  private size = 0;
  private depth = 0;
  private readonly seen = new Map<object, number>();
  private converting: Set<object> | undefined;

  constructor(
    private readonly known: KnownTypes,
    private readonly rules: EncoderRules,
  ) {}

  /** `step` leads from the parent to the value. Each level takes few stack frames, so that `maxDepth` fits. */
  encode(value: unknown, step?: string | number): unknown {
    this.size += typeof value === 'string' ? value.length + 1 : 1;
    if (this.size > this.rules.maxSize) throw new RangeError(`is over ${this.rules.maxSize} bytes`);
    try {
      return typeof value === 'object' && value !== null ? this.object(value) : this.primitive(value);
    } catch (error) {
      if (step !== undefined && error instanceof Refusal) error.path = stepTo(step) + error.path;
      throw error;
    }
  }

  private primitive(value: unknown): unknown {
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
        return null;
      default: {
        // A registered symbol, such as the brand of TypeORM's `In()`, is the same in every process.
        const name = typeof value === 'symbol' ? Symbol.keyFor(value) : undefined;
        if (name === undefined) throw new Refusal(`is a ${typeof value}`);
        return ['y', name];
      }
    }
  }

  private object(value: object): unknown {
    const index = this.seen.get(value);
    if (index !== undefined) {
      if (!this.rules.references || this.converting?.has(value)) throw new Refusal('closes a cycle');
      this.isTree = false;
      return ['r', index];
    }
    if (++this.depth > this.rules.maxDepth)
      throw new RangeError(`is nested over ${this.rules.maxDepth} levels deep`);
    this.seen.set(value, this.seen.size);
    const { depth, size } = this;
    const met = this.seen.size;
    let node: unknown;
    try {
      node = types.isProxy(value) ? this.proxy(value) : this.contents(value);
    } catch (error) {
      if (!(error instanceof Refusal) || types.isProxy(value)) throw error;
      this.depth = depth;
      this.size = size;
      node = this.fallback(value, error, met);
    }
    if (!this.rules.references) this.seen.delete(value);
    this.depth--;
    return node;
  }

  private proxy(value: object): unknown {
    const row = this.rules.references && fieldsOfExtendedRow(value);
    if (!row) throw new Refusal('is a Proxy');
    return this.instance(row, undefined);
  }

  /** An object that is refused as it is may still have a codec through its superclass, or a fix of its library. */
  private fallback(value: object, error: Refusal, met: number): unknown {
    const codec = this.known.kindOf(value).form === 'codec' ? undefined : this.known.inheritedCodecOf(value);
    if (!codec) {
      const refusal = this.rules.references && !error.hasFix && libraryRefusalOf(value);
      throw refusal ? new Refusal(refusal, true) : error;
    }
    for (const [object, index] of this.seen) if (index >= met) this.seen.delete(object);
    return this.converted('c', codec.name, value, () => dataOfSubclass(codec, value));
  }

  private contents(value: object): unknown {
    // jest's fake Date makes instances of a subclass that claim the real class as their constructor.
    const isDate = types.isDate(value) && value.constructor.name === 'Date';
    const kind = this.known.kindOf(isDate ? this.realDate(value) : value);
    switch (kind.form) {
      case 'Object':
        return this.instance(value, undefined);
      case 'instance':
        if (kind.name) (this.classNames ??= new Set()).add(kind.name);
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
        return this.converted('b', kind.converter.name, value, () => kind.converter.encode(value));
      case 'codec':
        return this.converted('c', kind.converter.name, value, () => kind.converter.encode(value));
      case 'recognized':
        (this.classNames ??= new Set()).add(kind.converter.name);
        return this.converted('x', kind.converter.name, value, () => kind.converter.encode(value));
      case 'library':
        return this.libraryObject(kind.converter, value);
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
    const symbols = Object.getOwnPropertySymbols(value);
    const bySymbol = symbols.length > 0 && this.symbolFields(value, symbols);
    const unread = className && !this.rules.references ? unreadFieldsOf(value) : undefined;
    const fields: Fields = {};
    let hidden: string[] | undefined;
    for (const name of names) {
      const property = Object.getOwnPropertyDescriptor(value, name) as PropertyDescriptor;
      if (!('value' in property)) {
        const known = this.rules.references ? getterRefusalOf(property) : undefined;
        throw Object.assign(new Refusal(known ?? 'is a getter or setter', !!known), { path: stepTo(name) });
      }
      if (name === 'constructor' && className && typeof property.value === 'function') {
        throw new Refusal(`is a ${className}, which carries its own constructor`);
      }
      if (!property.enumerable) (hidden ??= []).push(name);
      const node = this.encode(unread && Object.hasOwn(unread, name) ? unread[name] : property.value, name);
      if (name === '__proto__') Object.defineProperty(fields, name, { value: node, enumerable: true });
      else fields[name] = node;
    }
    if (bySymbol) return ['p', className === undefined ? '' : className, fields, bySymbol, ...(hidden ?? [])];
    if (hidden) this.isTree = false;
    else if (className === undefined) return fields;
    return ['o', className === undefined ? '' : className, fields, ...(hidden ?? [])];
  }

  /** A key may have properties under registered symbols, as Sequelize's `Op.gt` is one. */
  private symbolFields(value: object, symbols: symbol[]): unknown[] {
    const pairs = symbols.map((symbol): [string, unknown] => {
      const name = Symbol.keyFor(symbol);
      const property = Object.getOwnPropertyDescriptor(value, symbol) as PropertyDescriptor;
      if (this.rules.references || name === undefined || !property.enumerable || !('value' in property))
        throw new Refusal(`has the symbol property ${String(symbol)}`);
      return [name, this.encode(property.value, String(symbol))];
    });
    return this.rules.sorted ? pairs.sort(([a], [b]) => (a < b ? -1 : 1)) : pairs;
  }

  private array(items: unknown[]): unknown {
    // A sparse array takes no memory, so it may be far longer than any list that could be built from it.
    if (items.length * 2 > this.rules.maxSize) throw new RangeError(`is over ${this.rules.maxSize} bytes`);
    const node: unknown[] = ['a'];
    for (let index = 0; index < items.length; index++) {
      const isHole = items[index] === undefined && !(index in items);
      const item = this.encode(items[index], index);
      node.push(isHole ? HOLE : item);
      if (isHole) this.isTree = false;
    }
    if (hasExtraFields(items)) throw new Refusal('is an array with extra properties');
    return node;
  }

  private collection(tag: 'm' | 's', value: object, items: unknown[]): unknown {
    this.expectNoFields(value);
    this.isTree = false;
    const node: unknown[] = [tag];
    for (let index = 0; index < items.length; index++)
      node.push(this.encode(items[index], tag === 'm' ? index >> 1 : index));
    return node;
  }

  private libraryObject(type: LibraryType, value: object): unknown {
    if (type.isAppClass) (this.classNames ??= new Set()).add(type.name);
    if (this.rules.references) return this.converted('x', type.name, value, () => type.encode(value));
    if (!type.keyOf)
      throw new Refusal(`is a ${value.constructor.name}, which can't be compared by its content`);
    return ['x', ...type.keyOf(value).map((part) => this.encode(part))];
  }

  private converted(tag: 'b' | 'c' | 'x', name: string, value: object, convert: () => unknown): unknown {
    this.isTree = false;
    let data: unknown;
    try {
      data = convert();
    } catch (error) {
      if (tag === 'x' || error instanceof Refusal) throw refusalBy(name, error);
      throw new Refusal(`made the codec ${name} throw: ${messageOf(error)}`);
    }
    (this.converting ??= new Set()).add(value);
    try {
      return [tag, name, this.encode(data)];
    } finally {
      this.converting.delete(value);
    }
  }

  private expectNoFields(value: object): void {
    if (hasExtraFields(value)) {
      throw new Refusal(`is a ${value.constructor.name} with extra properties`);
    }
  }
}
