import { inspect } from 'node:util';
import { digestOf, type Fields, hasOnlyDataFields, isPlainObject } from './entity-state.js';

export interface Sequelize {
  readonly config: { host?: string; port?: unknown; database?: string; username?: string };
  readonly options: {
    dialect?: string;
    storage?: string;
    schema?: string;
    searchPath?: string;
    replication?: false | { write?: Sequelize['config'] };
  };
  readonly models: Record<string, Model | undefined>;
}

export interface Model {
  new (): object;
  readonly prototype: object;
  readonly sequelize: Sequelize;
  readonly tableName: string;
  readonly primaryKeyAttributes: readonly string[];
  readonly associations: Record<string, unknown>;
  readonly _schema?: string | null;
  readonly _schemaDelimiter?: string;
}

export function refusal(what: string): Error {
  return new Error(
    `is a Sequelize instance ${what}. Return \`get({ plain: true })\`, or query with \`raw: true\``,
  );
}

/** All that `Model.schema()` and `Model.scope()` set on the subclasses that they make. */
const VARIANT_FIELDS = ['_schema', '_schemaDelimiter', '_scope', '_scopeNames', 'scoped'];
const MAX_VARIANTS = 1000;

/** The model that was defined, beneath any `schema()` and `scope()`. */
function baseOf(model: Model): Model {
  const parent = Object.getPrototypeOf(model) as Model;
  const isVariant =
    !Object.hasOwn(model, 'sequelize') &&
    (Object.hasOwn(model, '_schema') || Object.hasOwn(model, 'scoped')) &&
    Reflect.ownKeys(model.prototype).length === 1;
  return isVariant ? baseOf(parent) : model;
}

/** Says which model it is and where its rows are. */
export function nameOf(model: Model): string {
  const { config, options } = model.sequelize;
  const { host, port, database, username } = { ...config, ...(options.replication || {}).write };
  const server = [
    options.dialect,
    options.storage,
    host,
    String(port),
    username,
    options.schema,
    options.searchPath,
  ];
  const digest = digestOf(JSON.stringify([server, model._schemaDelimiter ?? '']));
  return `sequelize:${database}/${model._schema ?? ''}/${model.tableName}/${model.name}/${digest}`;
}

/**
 * Turns the models of one Sequelize, and the query options that refer to them, into data and back. A model, an
 * association, an array or an object with `Op` keys becomes a list that starts with a tag. Other values are left to
 * the cache. The rows of one query share their options, so each is converted once and stored once.
 */
export class ModelReferences {
  private readonly written = new WeakMap<object, unknown>();
  private readonly restored = new WeakMap<object, unknown>();
  private readonly writing = new Set<object>();
  private readonly bases = new Map<string, Model>();
  /** So that a hit has the very class of a miss, where the app keeps its `Model.schema(…)` in a variable. */
  private readonly variants = new Map<string, Model>();

  constructor(private readonly sequelize: Sequelize) {}

  write(value: unknown): unknown {
    if ((typeof value !== 'object' && typeof value !== 'function') || value === null) return value;
    if (this.written.has(value)) return this.written.get(value);
    if (this.writing.has(value)) throw refusal('whose scope or `include` refers to itself');
    this.writing.add(value);
    try {
      const node = this.convert(value);
      this.written.set(value, node);
      return node;
    } finally {
      this.writing.delete(value);
    }
  }

  read(node: unknown): unknown {
    if (!Array.isArray(node)) return node;
    if (!this.restored.has(node)) this.restored.set(node, this.restore(node));
    return this.restored.get(node);
  }

  private convert(value: object): unknown {
    if (typeof value === 'function') {
      if (!('sequelize' in value)) throw refusal('with a function in its scope or `include`');
      return this.model(value as Model);
    }
    if (Array.isArray(value)) return ['list', ...value.map((item) => this.write(item))];
    if (isPlainObject(value)) return hasOnlyDataFields(value) ? this.object(value) : value;
    if (!('associationType' in value)) return value;
    const { source, as } = value as unknown as { source: Model; as: string };
    if (source.associations[as] !== value)
      throw refusal(`that includes ${as} through a replaced association`);
    return ['association', this.write(baseOf(source)), as];
  }

  private object(value: Fields): unknown {
    // An include's `parent` leads to the whole query, with its transaction. Sequelize sets it anew for each query.
    const isInclude = typeof value.model === 'function';
    const keys = Reflect.ownKeys(value).filter((key) => !isInclude || key !== 'parent');
    if (isInclude && value.transaction) throw refusal('with a transaction in its `include`');
    return ['object', ...keys.flatMap((key) => [key, this.write(value[key])])];
  }

  private model(model: Model): unknown {
    const base = baseOf(model);
    const name = nameOf(base);
    if (base.sequelize !== this.sequelize) throw refusal('that includes a model of another Sequelize');
    if ((this.bases.get(name) ?? base) !== base) throw refusal(`of ${base.name}, which is defined twice`);
    this.bases.set(name, base);
    if (model === base) return ['model', base.name, name];
    const differences = VARIANT_FIELDS.map(
      (field) => [field, Reflect.get(model, field) as unknown] as const,
    ).filter(([field, value]) => value !== Reflect.get(base, field));
    const fields = this.write(Object.fromEntries(differences));
    const unabridged = { depth: null, maxArrayLength: null, maxStringLength: null };
    const digest = digestOf(inspect([name, fields], unabridged));
    this.remember(digest, model);
    return ['variant', this.write(base), digest, fields];
  }

  private remember(digest: string, model: Model): Model {
    if (this.variants.size >= MAX_VARIANTS) this.variants.clear();
    this.variants.set(digest, model);
    return model;
  }

  private restore([tag, ...data]: unknown[]): unknown {
    switch (tag) {
      case 'list':
        return data.map((item) => this.read(item));
      case 'object': {
        const object: Fields = {};
        for (let index = 0; index < data.length; index += 2)
          object[data[index] as PropertyKey] = this.read(data[index + 1]);
        return object;
      }
      case 'model':
        return this.base(...(data as [string, string]));
      case 'variant':
        return this.variants.get(data[1] as string) ?? this.variant(data);
      case 'association': {
        const association = (this.read(data[0]) as Model).associations[data[1] as string];
        if (association) return association;
      }
    }
    throw new Error('it names a Sequelize association that this process lacks');
  }

  private base(modelName: string, name: string): Model {
    const model = this.bases.get(name) ?? this.sequelize.models[modelName];
    if (!model || nameOf(model) !== name)
      throw new Error(`it names the model ${name}, which this process lacks`);
    return model;
  }

  private variant([base, digest, fields]: unknown[]): Model {
    const Base = this.read(base) as Model;
    const variant = Object.defineProperty(class extends Base {}, 'name', { value: Base.name });
    return this.remember(digest as string, Object.assign(variant, this.read(fields)));
  }
}
