import { classOf, type Prototype } from '../hidden-state.js';

/* Objects that are tied to a connection or a unit of work, and what to return in their place. */

const hasAll = (value: object, ...names: string[]): boolean =>
  names.every((name) => Object.hasOwn(value, name));

const isMikroOrmRelation = (value: object): boolean =>
  (hasAll(value, 'owner', 'items') && 'getItems' in value) || (hasAll(value, 'entity') && 'unwrap' in value);

export const isMongooseDocument = (value: object): boolean => '$isMongooseDocumentPrototype' in value;

/** Why an object that could not be encoded is refused, with the fix, if it is a library's. */
export function libraryRefusalOf(value: object): string | undefined {
  if (isMongooseDocument(value))
    return 'is a Mongoose document. Add `.lean()` to the query, or import CacheOrmModule';
  if (hasAll(value, 'dataValues', '_previousDataValues'))
    return "is a Sequelize instance that can't be copied whole. Query with `raw: true`, return `get({ plain: true })`, or import CacheOrmModule";
  if (hasAll(value, '__helper') && '__meta' in value)
    return 'is a MikroORM entity, which belongs to its unit of work. Return `wrap(entity).toObject()` or `serialize(entity)`';
  if (isMikroOrmRelation(value))
    return 'is a MikroORM collection or reference, which belongs to its unit of work. Return `wrap(entity).toObject()` or `serialize(entity)`';
  if (hasAll(value, 'data', 'status', 'statusText', 'headers', 'config'))
    return 'is an Axios response, which holds its request. Return its `data`';
  return undefined;
}

/** The same for a getter. */
export function getterRefusalOf({ get }: { get?: unknown }): string | undefined {
  if (typeof get !== 'function' || !/\bpromiseIndex\b/.test(Function.prototype.toString.call(get)))
    return undefined;
  return 'is the getter of a lazy TypeORM relation, which holds a connection. Return a plain object with the awaited relation, or make it an ordinary relation and load it with `relations`';
}

/** The schema and table of a Sequelize model. Each `.schema()` makes another class of the same name. */
export function tableOf(prototype: Prototype): string | undefined {
  const model = classOf(prototype) as { _schema?: unknown; tableName?: unknown } | undefined;
  if (!model || !('getTableName' in model && 'rawAttributes' in model)) return undefined;
  return JSON.stringify([model._schema ?? null, model.tableName]);
}
