import { BUILT_IN_TYPES, type Converter } from './built-in-types.js';
import type { KnownTypes } from './known-types.js';

type Fields = Record<string, unknown>;

/** Rebuilds one value from the tree of `Encoder`, reusing the tree's objects. Throws on anything else. */
export class Decoder {
  /** Every object so far, in the order in which the encoder met them. */
  private readonly seen: unknown[] = [];

  /** `checkName` throws for a class that this value must not be given. */
  constructor(
    private readonly known: KnownTypes,
    private readonly checkName?: (name: string) => void,
    /** A tree is copied by walking it, so it must not refer to its own parts. */
    private readonly isTree = false,
  ) {}

  decode(node: unknown): unknown {
    if (typeof node !== 'object' || node === null) return node;
    if (!Array.isArray(node)) return this.fields(node as Fields);
    const [tag, first] = node as unknown[];
    switch (tag) {
      case 'a':
        return this.array(node);
      case 'o':
        return this.instance(node);
      case 'd':
        return this.remember(new Date(this.decode(first) as number));
      case 'u':
        return undefined;
      case 'n':
        return Number(first);
      case 'i':
        return BigInt(first as string);
      case 'y':
        return Symbol.for(first as string);
      case 'm':
        return this.map(node);
      case 's':
        return this.set(node);
      case 'b':
        return this.converted(BUILT_IN_TYPES.get(first as string), node[2]);
      case 'c':
        return this.converted(this.known.codecNamed(first as string), node[2]);
      case 'x':
        return this.converted(
          this.named(first as string, this.known.converterNamed(first as string)),
          node[2],
        );
      case 'r':
        if (!this.isTree && typeof first === 'number' && first in this.seen) return this.seen[first];
    }
    throw new Error('it holds an unknown tag');
  }

  private named<T>(name: string, type: T): T {
    this.checkName?.(name);
    return type;
  }

  private remember<T>(value: T): T {
    this.seen.push(value);
    return value;
  }

  private fields(fields: Fields): Fields {
    this.remember(fields);
    for (const name of Object.keys(fields)) {
      const node = fields[name];
      if (typeof node === 'object') fields[name] = this.decode(node);
    }
    return fields;
  }

  private instance(node: unknown[]): unknown {
    const [, className, fields, ...hidden] = node as [string, string | null, Fields, ...string[]];
    // The fields are own properties already, so no setter of the class runs.
    if (className !== '')
      Object.setPrototypeOf(
        fields,
        className === null ? null : this.named(className, this.known.prototypeNamed(className)),
      );
    this.fields(fields);
    for (const name of hidden) Object.defineProperty(fields, name, { enumerable: false });
    return fields;
  }

  private array(node: unknown[]): unknown[] {
    const items = this.remember<unknown[]>([]);
    for (let index = 1; index < node.length; index++) {
      const item = node[index];
      if (Array.isArray(item) && item[0] === 'h') items.length++;
      else items.push(this.decode(item));
    }
    return items;
  }

  private map(node: unknown[]): unknown {
    const map = this.remember(new Map());
    for (let index = 1; index < node.length; index += 2)
      map.set(this.decode(node[index]), this.decode(node[index + 1]));
    return map;
  }

  private set(node: unknown[]): unknown {
    const set = this.remember(new Set());
    for (let index = 1; index < node.length; index++) set.add(this.decode(node[index]));
    return set;
  }

  private converted(converter: Converter | undefined, node: unknown): unknown {
    if (!converter) throw new Error('it holds an unknown built-in type');
    const index = this.seen.push(undefined) - 1;
    return (this.seen[index] = converter.decode(this.decode(node)));
  }
}
