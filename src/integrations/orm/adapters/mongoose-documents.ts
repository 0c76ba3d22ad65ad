import type { Converter, Recognizer } from '../../../cache/index.js';
import { digestOf, type Fields, hiddenStateBelow } from './entity-state.js';
import { type DocumentClass, SchemaParts } from './mongoose-schema-parts.js';
import { StateReader } from './mongoose-state-reader.js';
import { StateWriter } from './mongoose-state-writer.js';
import { type Containers, type Document, type PopulateModels, refusal } from './mongoose-state.js';

interface Connection {
  readonly name?: string;
  readonly readyState: number;
  readonly client?: {
    readonly options: { hosts: object[]; srvHost?: string; credentials?: { username?: string } };
  };
}

interface Model extends DocumentClass {
  readonly modelName: string;
  readonly db: Connection;
  readonly collection: { readonly name: string };
  readonly base: { readonly Types: Containers };
}

/** A model, as it was when it was met. `useConnection()` moves a model, and a connection can be reopened. */
interface Binding {
  readonly model: Model;
  readonly name: string;
  readonly schema: SchemaParts;
  readonly client: Connection['client'];
  readonly database: Connection['name'];
}

const POPULATE_MODEL = 'mongoose#PopulateOptions#Model';
const DISCONNECTED = 0;

const hasMoved = ({ model, client, database }: Binding): boolean =>
  model.db.client !== client || model.db.name !== database;

function bind(model: Model): Binding {
  const { client, name: database } = model.db;
  const { srvHost, hosts = [], credentials } = client?.options ?? {};
  const schema = new SchemaParts(model);
  const server = [srvHost ?? hosts.map(String).sort(), credentials?.username];
  const digest = digestOf(JSON.stringify([server, schema.outline]));
  const name = `mongoose:${database}/${model.collection.name}/${model.modelName}/${digest}`;
  return { model, name, schema, client, database };
}

/** The models that have been met, each under a name that holds its server, database, collection and schema. */
class Models implements PopulateModels {
  private readonly bindings = new WeakMap<Model, Binding>();
  private readonly byName = new Map<string, Binding>();
  private populateSymbol: symbol | undefined;

  /** Models of one name that share a client are interchangeable. `useDb()` makes such models. */
  meet(model: Model): Binding {
    let binding = this.bindings.get(model);
    if (!binding || hasMoved(binding)) this.bindings.set(model, (binding = bind(model)));
    const other = this.usable(binding.name);
    if (other && other.client !== binding.client)
      throw refusal(`of ${model.modelName}, which two open connections have for the same collection`);
    this.byName.set(binding.name, binding);
    return binding;
  }

  named(name: string): Binding {
    const binding = this.usable(name);
    if (!binding) throw new Error(`it names the model ${name}, which this process has not met or has closed`);
    return binding;
  }

  /** Once a path is populated, Mongoose reads only these of its options. The rest hold other documents' ids. */
  describe(options: Fields): unknown {
    const symbol = Object.getOwnPropertySymbols(options).find((key) => key.description === POPULATE_MODEL);
    const model = symbol && (options[symbol] as Model | null | undefined);
    this.populateSymbol ??= symbol;
    return [
      model ? this.meet(model).name : undefined,
      Boolean((options.options as Fields | undefined)?.lean),
    ];
  }

  restore(description: unknown): Fields {
    const [name, lean] = description as [string | undefined, boolean];
    if (name === undefined) return { options: { lean } };
    if (!this.populateSymbol) throw new Error('it is populated, and this process has met no such document');
    return { options: { lean }, [this.populateSymbol]: this.named(name).model };
  }

  private usable(name: string): Binding | undefined {
    const binding = this.byName.get(name);
    return binding && !hasMoved(binding) && binding.model.db.readyState !== DISCONNECTED
      ? binding
      : undefined;
  }
}

function converterOf(model: Model, models: Models): Converter {
  const { name } = bind(model);
  return {
    name,
    encode(value) {
      const binding = models.meet(model);
      if (binding.name !== name) throw refusal('whose model has moved to another database');
      return new StateWriter(value as Document, binding.schema, models).write(value);
    },
    decode(data) {
      const { model: current, schema } = models.named(name);
      return new StateReader(current.base.Types, schema, models).read(data);
    },
  };
}

/** Knows the hydrated documents of any Mongoose connection. */
export function mongooseDocuments(): Recognizer {
  const models = new Models();
  return (sample) => {
    const prototype = Object.getPrototypeOf(sample) as Fields;
    if (!('$isMongooseDocumentPrototype' in prototype || '$isMongooseMap' in prototype)) return undefined;
    if (!('$isMongooseModelPrototype' in prototype))
      return {
        refusal: 'is a part of a Mongoose document. Return the whole document, or add `.lean()` to the query',
      };
    const hidden = hiddenStateBelow('$isMongooseModelPrototype', prototype);
    if (hidden) return { refusal: refusal(`whose class ${hidden}`).message };
    return converterOf(prototype.constructor as unknown as Model, models);
  };
}
