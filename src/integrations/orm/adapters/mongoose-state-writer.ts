import { types } from 'node:util';
import { type Fields, hasOnlyDataFields, isPlainObject } from './entity-state.js';
import type { SchemaParts } from './mongoose-schema-parts.js';
import {
  type Document,
  type MongooseArray,
  type MongooseMap,
  type Part,
  type PopulateModels,
  refusal,
  symbolOf,
  type Tag,
} from './mongoose-state.js';

/** What `$__` works out again on demand, and what is stored in another way or not at all. */
const NOT_COPIED = new Set([
  ...['getters', 'nestedPath', 'selectedIndex', 'cachedRequired', 'ownerDocument', 'fullPath'],
  ...['activePaths', 'populated', 'parent', 'session', 'emitter'],
]);
const ARRAY_STATE = ['$path', '$parent', '$atomics'];
const BUFFER_PATH = Symbol.for('mongoose#Buffer#_path');
const BUFFER_PARENT = Symbol.for('mongoose#Buffer#_parent');
const ARRAY_OWNER = 'mongoose#documentArrayParent';

/** Populated documents whose holder has just been written. */
const held = new WeakSet<object>();

/** Turns one document into parts, or refuses it. */
export class StateWriter {
  private readonly seen = new Map<object, number>();

  constructor(
    private readonly root: Document,
    private readonly schema: SchemaParts,
    private readonly models: PopulateModels,
  ) {
    if (root.$isNew) throw refusal('that has not been saved', 'Save it first, or return `toObject()`');
    if (!held.delete(root) && root.$__.parent)
      throw refusal('without the document that it was populated into');
  }

  write(value: unknown): unknown {
    if (typeof value !== 'object' || value === null) return value;
    const index = this.seen.get(value);
    if (index !== undefined) return ['seen', index];
    const marks = value as Fields;
    if (isPlainObject(value)) {
      if (!hasOnlyDataFields(value) || Object.getOwnPropertySymbols(value).length > 0) return value;
      return [this.start('object', value), this.fields(value, Object.keys(value))];
    }
    if (Array.isArray(value))
      return marks.isMongooseArrayProxy ? this.array(value as MongooseArray) : this.list(value);
    if (marks.$isMongooseMap) return this.map(value as MongooseMap);
    if (marks.isMongooseBuffer) return this.buffer(value as Buffer & Fields);
    if (!marks.$isMongooseDocumentPrototype) return value;
    if (value === this.root || marks.$isSubdocument) return this.document(value as Document);
    held.add(value);
    const { parent } = (value as Document).$__;
    return ['populated', value, parent ? (this.seen.get(parent) ?? null) : undefined];
  }

  private start(tag: Tag, value: object): Tag {
    this.seen.set(value, this.seen.size);
    return tag;
  }

  private fields(source: Fields, names: string[]): Fields {
    return Object.fromEntries(names.map((name) => [name, this.write(source[name])]));
  }

  private items(items: unknown[]): unknown[] {
    return Array.from(items, (item) => this.write(item));
  }

  private list(items: unknown[]): Part {
    if (types.isProxy(items) || Object.keys(items).length !== items.length)
      throw refusal('with an array that has holes or extra properties');
    return [this.start('list', items), this.items(items)];
  }

  private address(part: unknown): string | undefined {
    const address = this.schema.addresses.get(part);
    if (part && address === undefined) throw refusal('with a part that its schema does not describe');
    return address;
  }

  private expectSeen(parent: unknown): void {
    if (parent && !this.seen.has(parent)) throw refusal('with a part of another document');
  }

  private document(document: Document): Part {
    const { $__: state } = document;
    const { paths, states } = document.$__.activePaths;
    if (state.session && !state.session.hasEnded) throw refusal('that is bound to an open session');
    if (Object.keys(states.modify ?? {}).length > 0 || state.saving)
      throw refusal('with unsaved changes', 'Save it first, or return `toObject()`');
    if (state.validationError) throw refusal('that does not fit its schema');
    if (state.emitter?.eventNames().length) throw refusal('with event listeners');
    const symbols = Object.getOwnPropertySymbols(document);
    if (!hasOnlyDataFields(document) || symbols.some(({ description }) => description !== ARRAY_OWNER))
      throw refusal('with a getter, a symbol or a hidden property of its own');

    const populated = Object.entries(state.populated ?? {});
    const ownNames = Object.keys(document).filter((name) => name !== '$__');
    const stateNames = Object.keys(state).filter((name) => !NOT_COPIED.has(name));
    return [
      this.start('document', document),
      this.address(document.constructor),
      { paths, states },
      this.fields(document, ownNames),
      this.fields(state, stateNames),
      document === this.root ? undefined : this.write(state.parent),
      this.write(symbols[0] && document[symbols[0]]),
      populated.map(([path, entry]) => [
        path,
        this.write(entry?.value),
        entry?.options && this.models.describe(entry.options),
      ]),
    ];
  }

  private array(array: MongooseArray): Part {
    if (Object.keys(array.__array).length !== array.__array.length)
      throw refusal('with an array that has holes or extra properties');
    this.expectSeen(array[symbolOf(array, '$parent')]);
    return [
      this.start(array.isMongooseDocumentArray ? 'documents' : 'array', array),
      this.address(array[symbolOf(array, '$schema')]),
      this.items(ARRAY_STATE.map((method) => array[symbolOf(array, method)])),
      this.items(array.__array),
    ];
  }

  private map(map: MongooseMap): Part {
    this.expectSeen(map.$__parent);
    return [
      this.start('map', map),
      this.address(map.$__schemaType),
      map.$__path,
      this.write(map.$__parent),
      Array.from(Map.prototype.entries.call(map), ([key, item]: unknown[]) => [key, this.write(item)]),
    ];
  }

  private buffer(buffer: Buffer & Fields): Part {
    return [
      'buffer',
      Buffer.from(buffer),
      buffer._subtype,
      buffer[BUFFER_PATH],
      this.write(buffer[BUFFER_PARENT]),
    ];
  }
}
