import type { Alias, Node } from 'libpg-query';
import { namesOf } from './parser.js';
import type { Kind } from './values.js';

/** A column of one occurrence of a table or subquery, told from others by identity. */
export interface Column {
  kind?: Kind | undefined;
}

export interface Row {
  fields: readonly { name: string; column: Column }[];
  /** There may be more fields, at any position. */
  isOpen: boolean;
}

export const UNKNOWN_ROW: Row = { fields: [], isOpen: true };

/** What a FROM item lets expressions refer to. */
export interface Namespace {
  row: Row;
  /** A table with no name is one whose name we don't know. */
  tables: readonly { name: string | undefined; schema?: string | undefined; row: Row }[];
}

/** One level of a query. */
export interface Scope {
  items: readonly Namespace[];
  ctes?: ReadonlyMap<string, Row>;
  outer?: Scope | undefined;
}

export function fieldOf(row: Row, name: string): Column | undefined {
  const found = row.fields.filter((field) => field.name === name);
  return found.length === 1 ? found[0]?.column : undefined;
}

export const concatRows = (rows: readonly Row[]): Row => ({
  fields: rows.flatMap((row) => row.fields),
  isOpen: rows.some((row) => row.isOpen),
});

/** The same fields, for another occurrence. */
export const copyRow = ({ fields, isOpen }: Row): Row => ({
  fields: fields.map(({ name, column }) => ({ name, column: { ...column } })),
  isOpen,
});

export function renameRow(row: Row, aliases: Node[] | undefined): Row {
  if (!aliases?.length) return row;
  if (row.isOpen) return UNKNOWN_ROW;
  const names = namesOf(aliases);
  return {
    fields: row.fields.map(({ name, column }, at) => ({ name: names[at] ?? name, column })),
    isOpen: false,
  };
}

export function namespaceOf(row: Row, alias: Alias | undefined, name?: string, schema?: string): Namespace {
  const renamed = renameRow(row, alias?.colnames);
  return { row: renamed, tables: [alias ? { name: alias.aliasname, row: renamed } : { name, schema, row }] };
}

export function findCte(name: string, scope: Scope | undefined): Row | undefined {
  return scope && (scope.ctes?.get(name) ?? findCte(name, scope.outer));
}

/** The row that `table` or `schema.table` stands for. */
export function findTable(qualifier: readonly string[], scope: Scope | undefined): Row {
  if (!scope || qualifier.length > 2) return UNKNOWN_ROW;
  const tables = scope.items.flatMap((item) => item.tables);
  const named = tables.filter(({ name }) => name === qualifier.at(-1));
  if (named.length === 0) {
    return tables.some(({ name }) => name === undefined) ? UNKNOWN_ROW : findTable(qualifier, scope.outer);
  }
  const [table, other] =
    qualifier.length === 1 ? named : named.filter(({ schema }) => schema === qualifier[0]);
  return table && !other ? table.row : UNKNOWN_ROW;
}

/** The column that a name surely stands for. */
export function findColumn(names: readonly string[], scope: Scope | undefined): Column | undefined {
  const name = names.at(-1);
  if (!scope || !name) return undefined;
  if (names.length > 1) return fieldOf(findTable(names.slice(0, -1), scope), name);
  const row = concatRows(scope.items.map((item) => item.row));
  const mayBeHere = row.isOpen || row.fields.some((field) => field.name === name);
  return mayBeHere ? fieldOf(row, name) : findColumn(names, scope.outer);
}
