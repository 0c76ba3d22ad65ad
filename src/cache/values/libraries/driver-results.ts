import { classOf, nativeNameOf, type Prototype } from '../hidden-state.js';
import { Refusal } from '../refusal.js';
import {
  definesMethods,
  type Fields,
  fieldsOf,
  type LibraryRecognizer,
  withPrototype,
} from './library-type.js';

/* A result keeps its rows and what describes them. It loses the parsers and the connection that produced it. */

/** The `Result` of pg. */
export const recognizePgResult: LibraryRecognizer = (prototype) => {
  if (!definesMethods(prototype, 'addCommandComplete', 'addFields', 'parseRow')) return undefined;
  return {
    name: 'pg:Result',
    encode(result: object) {
      const data: Fields = { ...fieldsOf(result), _parsers: undefined, _types: undefined };
      delete data.parseRow;
      return data;
    },
    decode: (data) => withPrototype(prototype, data),
  };
};

interface RowList extends Array<unknown> {
  count: unknown;
  command: unknown;
  columns: unknown;
  statement: { readonly columns?: unknown } | null | undefined;
}

type RowListData = Pick<RowList, 'count' | 'command' | 'columns' | 'statement'> & { rows: unknown[] };

function withoutParsers(columns: unknown): unknown {
  if (!Array.isArray(columns)) return columns;
  return columns.map((column: object) =>
    Object.fromEntries(Object.entries(column).filter(([, field]) => typeof field !== 'function')),
  );
}

function dataOfRowList(list: RowList): RowListData {
  if (Object.keys(list).length !== list.length) throw new Refusal('is a result with extra properties');
  const { count, command, columns, statement } = list;
  return {
    rows: [...list],
    count,
    command,
    columns: withoutParsers(columns),
    statement: statement && { ...statement, columns: withoutParsers(statement.columns) },
  };
}

/** The list that postgres.js gives. Its `state` holds the key that cancels the connection's queries, and stays out. */
export const recognizePostgresJsResult: LibraryRecognizer = (prototype, sample) => {
  const parent = Object.getPrototypeOf(prototype) as Prototype | null;
  const Type = classOf(prototype) as (new () => RowList) | undefined;
  if (!Type || !parent || nativeNameOf(parent) !== 'Array') return undefined;
  if (!['count', 'state', 'command', 'columns', 'statement'].every((name) => name in sample))
    return undefined;
  return {
    name: 'postgres:Result',
    encode: dataOfRowList,
    decode({ rows, ...details }: RowListData) {
      const list = Object.assign(new Type(), details);
      for (const row of rows) list.push(row);
      return list;
    },
  };
};
