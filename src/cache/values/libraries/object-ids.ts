import { classOf } from '../hidden-state.js';
import { Refusal } from '../refusal.js';
import { definesMethods, type LibraryRecognizer } from './library-type.js';

interface ObjectId {
  readonly _bsontype?: unknown;
  toHexString(): string;
}

const VERSION = Symbol.for('@@mdb.bson.version');
/** Where the versions of bson keep the twelve bytes. */
const OWN_FIELDS = new Set(['buffer', 'i0', 'i1', 'i2', 'i3', 'id', '__id', '_bsontype']);

function hexOf(id: ObjectId): string {
  if (Object.keys(id).some((name) => !OWN_FIELDS.has(name)))
    throw new Refusal('is an ObjectId with extra properties');
  return id.toHexString();
}

const hasMark = ({ _bsontype: mark }: Partial<ObjectId>): boolean =>
  mark === 'ObjectId' || mark === 'ObjectID';

export function hexOfObjectId(value: unknown): string | undefined {
  return typeof value === 'object' && value !== null && hasMark(value)
    ? (value as Partial<ObjectId>).toHexString?.()
    : undefined;
}

/** The `ObjectId` of bson, and so of the MongoDB driver and of Mongoose. */
export const recognizeObjectId: LibraryRecognizer = (prototype, sample) => {
  if (!definesMethods(prototype, 'toHexString', 'getTimestamp')) return undefined;
  const Type = classOf(prototype) as (new (hex: unknown) => ObjectId) | undefined;
  if (!Type || !hasMark(sample)) return undefined;
  return {
    // The driver rejects an id of another major version.
    name: `bson${(sample as { [VERSION]?: number })[VERSION] ?? ''}:ObjectId`,
    encode: hexOf,
    decode: (hex) => new Type(hex),
    keyOf: (id: ObjectId) => ['ObjectId', hexOf(id)],
    textOf: hexOf,
  };
};
