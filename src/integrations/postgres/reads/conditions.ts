import type { A_Const, A_Expr, Node, ParamRef, TypeName } from 'libpg-query';
import { namesOf } from './parser.js';
import { type Column, findColumn, type Scope } from './scope.js';
import { type Kind, KINDS, type Term } from './values.js';

/** Each is false for a NULL, which is what lets it pass through an outer join. */
export type Condition = { column: Column; terms: readonly Term[] } | { left: Column; right: Column };

/** For some columns, the values outside which a row makes no difference to the result. */
export type Facts = ReadonlyMap<Column, readonly Term[]>;

export const NO_FACTS: Facts = new Map();

/** Adds what follows from conditions that all hold. */
export function deduce(known: Facts, conditions: readonly Condition[]): Facts {
  const facts = new Map(known);
  const narrow = (column: Column, terms: readonly Term[] | undefined): boolean => {
    if (!terms || terms.length >= (facts.get(column)?.length ?? Infinity)) return false;
    facts.set(column, terms);
    return true;
  };
  const apply = (condition: Condition): boolean =>
    'column' in condition
      ? narrow(condition.column, condition.terms)
      : narrow(condition.left, facts.get(condition.right)) ||
        narrow(condition.right, facts.get(condition.left));
  while (conditions.filter(apply).length > 0);
  return facts;
}

export const equate = (left: Column | undefined, right: Column | undefined): Condition[] =>
  left?.kind && left.kind === right?.kind ? [{ left, right }] : [];

/** Finds the equalities that an expression implies. */
export class ConditionReader {
  /** The uses of parameters that were understood, with the kind that each was compared with. */
  private readonly parameterKinds = new Map<ParamRef, Kind>();

  read(node: Node | undefined, scope: Scope): Condition[] {
    if (node && 'A_Expr' in node) return this.comparison(node.A_Expr, scope);
    if (!node || !('BoolExpr' in node) || node.BoolExpr.boolop === 'NOT_EXPR') return [];
    const parts = (node.BoolExpr.args ?? []).map((part) => this.read(part, scope));
    if (node.BoolExpr.boolop === 'AND_EXPR') return parts.flat();
    const branches = parts.map((part) => deduce(NO_FACTS, part));
    return [...(branches[0]?.keys() ?? [])]
      .filter((column) => branches.every((branch) => branch.has(column)))
      .map((column) => ({ column, terms: branches.flatMap((branch) => branch.get(column) ?? []) }));
  }

  /** A parameter has one type, and another of its uses may give it one that compares differently, such as char(n). */
  trusted(uses: readonly ParamRef[]): (term: Term) => boolean {
    const kinds = new Map<number | undefined, Kind | undefined>();
    for (const use of uses) {
      const kind = this.parameterKinds.get(use);
      kinds.set(use.number, kinds.has(use.number) && kinds.get(use.number) !== kind ? undefined : kind);
    }
    return (term) => 'constant' in term || kinds.get(term.parameter) !== undefined;
  }

  private comparison({ kind, name, lexpr, rexpr }: A_Expr, scope: Scope): Condition[] {
    if (!lexpr || !rexpr || builtInName(name) !== '=') return [];
    const left = columnOf(lexpr, scope);
    if (kind === 'AEXPR_OP') {
      const right = columnOf(rexpr, scope);
      if (left && right) return equate(left, right);
      return left ? this.among(left, [rexpr], false) : this.among(right, [lexpr], false);
    }
    if (kind === 'AEXPR_IN' && 'List' in rexpr) return this.among(left, rexpr.List.items ?? [], false);
    return kind === 'AEXPR_OP_ANY' ? this.among(left, [rexpr], true) : [];
  }

  private among(column: Column | undefined, nodes: Node[], isArray: boolean): Condition[] {
    const terms = column?.kind && this.termsOfAll(nodes, column.kind, isArray);
    return terms ? [{ column, terms }] : [];
  }

  private termsOfAll(nodes: Node[], kind: Kind, isArray: boolean): Term[] | undefined {
    const terms = nodes.map((node) => this.termsOf(node, kind, isArray));
    return terms.every((each) => each !== undefined) ? terms.flat() : undefined;
  }

  private termsOf(node: Node, kind: Kind, isArray: boolean): Term[] | undefined {
    if ('ParamRef' in node) {
      this.parameterKinds.set(node.ParamRef, kind);
      return [{ parameter: node.ParamRef.number ?? 0, isArray }];
    }
    if ('TypeCast' in node) {
      const { arg, typeName } = node.TypeCast;
      return arg && kindOfCast(typeName, isArray) === kind ? this.termsOf(arg, kind, isArray) : undefined;
    }
    if (isArray)
      return 'A_ArrayExpr' in node
        ? this.termsOfAll(node.A_ArrayExpr.elements ?? [], kind, false)
        : undefined;
    return 'A_Const' in node ? constantOf(node.A_Const) : undefined;
  }
}

/** Not NULL, since `transform_null_equals` makes `= NULL` true of some rows. */
function constantOf({ ival, sval }: A_Const): Term[] | undefined {
  if (ival) return [{ constant: String(ival.ival ?? 0) }];
  return sval && !sval.sval?.includes('\\') ? [{ constant: sval.sval ?? '' }] : undefined;
}

function columnOf(node: Node, scope: Scope): Column | undefined {
  if ('ColumnRef' in node) return findColumn(namesOf(node.ColumnRef.fields), scope);
  if (!('TypeCast' in node) || !node.TypeCast.arg) return undefined;
  const column = columnOf(node.TypeCast.arg, scope);
  return column?.kind && column.kind === kindOfCast(node.TypeCast.typeName, false) ? column : undefined;
}

/** A cast with a length cuts the value. */
function kindOfCast(type: TypeName | undefined, isArray: boolean): Kind | undefined {
  if (!type || type.typmods?.length || Boolean(type.arrayBounds?.length) !== isArray) return undefined;
  return KINDS.get(builtInName(type.names) ?? '');
}

function builtInName(nodes: Node[] | undefined): string | undefined {
  const names = namesOf(nodes);
  return names.length === 1 || names[0] === 'pg_catalog' ? names.at(-1) : undefined;
}
