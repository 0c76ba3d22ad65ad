import type { JoinExpr, Node, RangeVar, SelectStmt, WithClause } from 'libpg-query';
import { type Condition, type ConditionReader, deduce, equate, type Facts, NO_FACTS } from './conditions.js';
import { contains, namesOf } from './parser.js';
import {
  type Column,
  concatRows,
  copyRow,
  fieldOf,
  findColumn,
  findCte,
  findTable,
  type Namespace,
  namespaceOf,
  renameRow,
  type Row,
  type Scope,
  UNKNOWN_ROW,
} from './scope.js';

/*
 * A query is read in two passes. The first resolves names, from the inside out. The second, `restrict`, hands each
 * part what is known of the rows that matter, from the outside in, and so reaches every occurrence of a table once.
 */

export type Restrict = (facts: Facts) => void;

export interface Source {
  row: Row;
  /** True of every row that it yields. */
  holds: readonly Condition[];
  restrict: Restrict;
}

interface FromItem extends Namespace {
  holds: readonly Condition[];
  /** A row that fails one of `conditions` is dropped further up. */
  restrict(facts: Facts, conditions: readonly Condition[]): void;
}

export interface SelectContext {
  readonly conditions: ConditionReader;
  relation(name: RangeVar): Source;
  /** Notes what any other part of a statement calls, and finds its subqueries. */
  visit(tree: unknown, scope: Scope): Restrict;
}

export const restrictAll =
  (parts: readonly Restrict[]): Restrict =>
  (facts) =>
    parts.forEach((restrict) => restrict(facts));

const opaque = (restrict: Restrict): Source => ({ row: UNKNOWN_ROW, holds: [], restrict });

export class SelectReader {
  constructor(private readonly context: SelectContext) {}

  select(statement: SelectStmt, around: Scope): Source {
    const { withClause, fromClause = [], larg, rarg, ...clauses } = statement;
    const { scope: outer, restrict: restrictCtes } = this.withCtes(withClause, around);
    if (larg && rarg) {
      const arms = [larg, rarg].map((arm) => this.select(arm, outer).restrict);
      return opaque(restrictAll([restrictCtes, ...arms, this.context.visit(clauses, hiding(outer))]));
    }

    const items: FromItem[] = [];
    for (const node of fromClause) items.push(this.fromItem(node, [...items], outer));
    const scope: Scope = { items, outer };
    const conditions = [
      ...this.context.conditions.read(clauses.whereClause, scope),
      ...items.flatMap((i) => i.holds),
    ];
    const restrictSubqueries = this.context.visit(clauses, scope);

    // Grouping sets put NULL in columns that the conditions have already passed.
    const selected = contains(clauses.groupClause, 'GroupingSet')
      ? UNKNOWN_ROW
      : selectedRow(statement, scope);
    const row = copyRow(selected);
    const own = new Set(items.flatMap((item) => [item, ...item.tables].flatMap(columnsOf)));
    const pairs = selected.fields.flatMap(({ column: inner }, at) => {
      const output = row.fields[at]?.column;
      return output && own.has(inner) ? [{ inner, output }] : [];
    });
    const inherent = deduce(NO_FACTS, conditions);
    return {
      row,
      holds: pairs.flatMap(({ inner, output }) => conditionOn(output, inherent.get(inner))),
      restrict(facts) {
        const filters = canFilterEarly(statement)
          ? pairs.flatMap((p) => conditionOn(p.inner, facts.get(p.output)))
          : [];
        const all = [...conditions, ...filters];
        restrictCtes(facts);
        for (const item of items) item.restrict(facts, all);
        restrictSubqueries(deduce(facts, all));
      },
    };
  }

  withCtes(clause: WithClause | undefined, outer: Scope): { scope: Scope; restrict: Restrict } {
    const definitions =
      clause?.ctes?.flatMap((node) => ('CommonTableExpr' in node ? [node.CommonTableExpr] : [])) ?? [];
    const ctes = new Map<string, Row>();
    const scope: Scope = { items: [], ctes, outer };
    if (clause?.recursive) for (const { ctename = '' } of definitions) ctes.set(ctename, UNKNOWN_ROW);
    const parts = definitions.map(({ ctename = '', ctequery, aliascolnames }) => {
      const { row, restrict } = this.subquery(ctequery, scope);
      if (!clause?.recursive) ctes.set(ctename, renameRow(row, aliascolnames));
      return restrict;
    });
    return { scope, restrict: restrictAll(parts) };
  }

  subquery(node: Node | undefined, scope: Scope): Source {
    return node && 'SelectStmt' in node
      ? this.select(node.SelectStmt, scope)
      : opaque(this.context.visit(node, scope));
  }

  /** `before` is what a lateral item can refer to. */
  private fromItem(node: Node | undefined, before: readonly Namespace[], outer: Scope): FromItem {
    if (node && 'JoinExpr' in node) return this.join(node.JoinExpr, before, outer);
    if (node && 'RangeVar' in node) {
      const { schemaname, relname = '', alias } = node.RangeVar;
      const cte = schemaname === undefined ? findCte(relname, outer) : undefined;
      const source = cte ? { ...opaque(() => {}), row: copyRow(cte) } : this.context.relation(node.RangeVar);
      return leaf(source, namespaceOf(source.row, alias, relname, schemaname));
    }
    if (node && 'RangeSubselect' in node) {
      const { subquery, lateral, alias } = node.RangeSubselect;
      const source = this.subquery(subquery, lateral ? { items: before, outer } : outer);
      return leaf(source, namespaceOf(source.row, alias));
    }
    const alias = node && 'RangeFunction' in node ? node.RangeFunction.alias : undefined;
    return leaf(opaque(this.context.visit(node, { items: before, outer })), namespaceOf(UNKNOWN_ROW, alias));
  }

  private join(join: JoinExpr, before: readonly Namespace[], outer: Scope): FromItem {
    const left = this.fromItem(join.larg, before, outer);
    const right = this.fromItem(join.rarg, [...before, left], outer);
    const scope: Scope = { items: [left, right], outer };
    const { row, equalities } = joinRows(join, left.row, right.row);
    const on = [...equalities, ...this.context.conditions.read(join.quals, scope)];
    const restrictSubqueries = this.context.visit(join.quals, scope);

    const keepsLeft = join.jointype !== 'JOIN_INNER' && join.jointype !== 'JOIN_RIGHT';
    const keepsRight = join.jointype !== 'JOIN_INNER' && join.jointype !== 'JOIN_LEFT';
    const matched = [...on, ...left.holds, ...right.holds];
    const tables = [...left.tables, ...right.tables];
    if (join.join_using_alias) tables.push({ name: join.join_using_alias.aliasname, row: UNKNOWN_ROW });
    return {
      ...(join.alias ? namespaceOf(row, join.alias) : { row, tables }),
      holds: keepsLeft ? (keepsRight ? [] : left.holds) : keepsRight ? right.holds : matched,
      restrict(facts, conditions) {
        left.restrict(facts, keepsLeft ? conditions : [...conditions, ...matched]);
        right.restrict(facts, keepsRight ? conditions : [...conditions, ...matched]);
        restrictSubqueries(facts);
      },
    };
  }
}

/** A scope in which no column is known. */
export const hiding = (outer?: Scope): Scope => ({ items: [namespaceOf(UNKNOWN_ROW, undefined)], outer });

export const conditionOn = (column: Column, terms: ReturnType<Facts['get']>): Condition[] =>
  terms ? [{ column, terms }] : [];

const columnsOf = ({ row }: { row: Row }): Column[] => row.fields.map((field) => field.column);

const leaf = (source: Source, namespace: Namespace): FromItem => ({
  ...namespace,
  holds: source.holds,
  restrict: (facts, conditions) => source.restrict(deduce(facts, conditions)),
});

/** Whether a filter on the result could as well be in the WHERE clause. */
function canFilterEarly({
  limitCount,
  limitOffset,
  distinctClause,
  targetList,
  sortClause,
}: SelectStmt): boolean {
  const hasDistinctOn = distinctClause?.some((node) => Object.keys(node).length > 0);
  return !limitCount && !limitOffset && !hasDistinctOn && !contains([targetList, sortClause], 'over');
}

function selectedRow({ targetList }: SelectStmt, scope: Scope): Row {
  if (!targetList) return UNKNOWN_ROW;
  return concatRows(
    targetList.map((node): Row => {
      const { name, val } = 'ResTarget' in node ? node.ResTarget : {};
      if (!val || !('ColumnRef' in val)) {
        // `(value).*` is several columns, even with a name.
        const isOne = name !== undefined && !(val && 'A_Indirection' in val);
        return isOne ? { fields: [{ name, column: {} }], isOpen: false } : UNKNOWN_ROW;
      }
      const names = namesOf(val.ColumnRef.fields);
      const last = names.at(-1);
      if (last)
        return { fields: [{ name: name ?? last, column: findColumn(names, scope) ?? {} }], isOpen: false };
      return names.length > 1
        ? findTable(names.slice(0, -1), scope)
        : concatRows(scope.items.map((item) => item.row));
    }),
  );
}

/** USING and NATURAL merge the columns that they compare, and put them first. */
function joinRows(join: JoinExpr, left: Row, right: Row): { row: Row; equalities: Condition[] } {
  const both = concatRows([left, right]);
  if (join.isNatural && both.isOpen) return { row: UNKNOWN_ROW, equalities: [] };
  const shared = join.isNatural
    ? left.fields.map(({ name }) => name).filter((name) => right.fields.some((field) => field.name === name))
    : namesOf(join.usingClause);
  const equalities: Condition[] = [];
  const merged = shared.map((name) => {
    const equality = equate(fieldOf(left, name), fieldOf(right, name));
    equalities.push(...equality);
    const isOneSide = equality.length > 0 && join.jointype !== 'JOIN_FULL';
    return {
      name,
      column: (isOneSide && fieldOf(join.jointype === 'JOIN_RIGHT' ? right : left, name)) || {},
    };
  });
  const fields = [...merged, ...both.fields.filter(({ name }) => !shared.includes(name))];
  return { row: { fields, isOpen: both.isOpen }, equalities };
}
