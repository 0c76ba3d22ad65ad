import type { Fields } from './entity-state.js';
import type { DocumentClass, SchemaParts } from './mongoose-schema-parts.js';
import {
  type Constructor,
  type Containers,
  type Document,
  type MongooseArray,
  type Part,
  type PopulateModels,
  symbolOf,
} from './mongoose-state.js';

/** Rebuilds one document from its parts, in the order in which they were written. */
export class StateReader {
  private readonly seen: unknown[] = [];

  constructor(
    private readonly containers: Containers,
    private readonly schema: SchemaParts,
    private readonly models: PopulateModels,
  ) {}

  read(node: unknown): unknown {
    if (!Array.isArray(node)) return node;
    const [tag, ...data] = node as Part;
    switch (tag) {
      case 'seen':
        return this.seen[data[0] as number];
      case 'object':
        return this.fill(this.start({}), data[0]);
      case 'list':
        return this.append(this.start([]), data[0]);
      case 'document':
        return this.document(data);
      case 'array':
        return this.array(this.containers.Array, data);
      case 'documents':
        return this.array(this.containers.DocumentArray, data);
      case 'map':
        return this.map(data);
      case 'buffer':
        return this.buffer(data);
      case 'populated':
        return this.populated(data);
      default:
        throw new Error('it holds an unknown part of a Mongoose document');
    }
  }

  private start<T>(value: T): T {
    this.seen.push(value);
    return value;
  }

  private fill(target: Fields, fields: unknown): Fields {
    for (const [name, node] of Object.entries(fields as Fields)) {
      const property = { value: this.read(node), writable: true, enumerable: true, configurable: true };
      Object.defineProperty(target, name, property);
    }
    return target;
  }

  private append(target: unknown[], nodes: unknown): unknown[] {
    for (const node of nodes as unknown[]) target.push(this.read(node));
    return target;
  }

  private part(address: unknown): unknown {
    const part = this.schema.parts.get(address as string);
    if (address !== undefined && !part) throw new Error('it has a path that the Mongoose schema lacks');
    return part;
  }

  private document([address, paths, own, inner, parent, owner, populated]: unknown[]): Document {
    const Class = this.part(address) as DocumentClass;
    const options = { skipId: true, defaults: false };
    const rest = Class.prototype.$isSingleNested ? [undefined, options] : [options];
    const document = this.start(new Class(undefined, undefined, ...rest) as Document);
    for (const name of Object.keys(document)) if (name !== '$__') delete document[name];
    const { $__: state } = document;
    for (const name of Object.keys(state)) if (name !== 'activePaths') delete state[name];
    Object.assign(state.activePaths, paths);
    this.fill(document, own);
    this.fill(state, inner);
    if (parent) state.parent = this.read(parent);
    for (const symbol of Object.getOwnPropertySymbols(document)) document[symbol] = this.read(owner);
    for (const [path, ids, model] of populated as [string, unknown, unknown][])
      (state.populated ??= {})[path] = {
        value: this.read(ids),
        options: model ? this.models.restore(model) : undefined,
      };
    return document;
  }

  private array(Class: Constructor<MongooseArray>, [address, state, items]: unknown[]): unknown {
    const type = this.part(address);
    const [path, parent, atomics] = state as unknown[];
    // The constructor needs the parent, which was met before the array.
    const array = this.start(new Class([], path, this.read(parent), type));
    array[symbolOf(array, '$schema')] = type;
    array[symbolOf(array, '$atomics')] = this.read(atomics);
    this.append(array.__array, items);
    return array;
  }

  private map([address, path, parent, entries]: unknown[]): unknown {
    const map = this.start(new this.containers.Map([], path, this.read(parent), this.part(address)));
    for (const [key, node] of entries as unknown[][]) Map.prototype.set.call(map, key, this.read(node));
    return map;
  }

  private buffer([bytes, subtype, path, parent]: unknown[]): unknown {
    return Object.assign(new this.containers.Buffer(bytes, [path, this.read(parent)]), { _subtype: subtype });
  }

  /** Of the documents that share a populated one, one is its parent. If that was not stored, another stands in. */
  private populated([value, parent]: unknown[]): unknown {
    const state = (value as Partial<Document>).$__;
    if (state && typeof parent === 'number') state.parent = this.seen[parent];
    else if (state && parent === null) state.parent ??= this.seen[0];
    return value;
  }
}
