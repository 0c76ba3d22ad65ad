import type * as Sql from 'libpg-query';
import type { Node, ParamRef, RangeVar } from 'libpg-query';
import { ConditionReader, NO_FACTS } from './conditions.js';
import type { FunctionDefinition, RelationDefinition } from './definitions.js';
import { Effects } from './effects.js';
import type { Functions } from './functions.js';
import { namesOf, parse, walk } from './parser.js';
import { IGNORE_FIX, labelOf, type Relations } from './relations.js';
import { findCte, type Scope, UNKNOWN_ROW } from './scope.js';
import {
  hiding,
  type Restrict,
  restrictAll,
  type SelectContext,
  SelectReader,
  type Source,
} from './select.js';
import { anyOf, tableSource } from './sources.js';
import { commandObstacle, INERT, NOT_WRITING, temporaryOf } from './statements.js';

type Write = 'insert' | 'change' | 'truncate';

const NOTHING: Source = { row: UNKNOWN_ROW, holds: [], restrict() {} };
const TOP: Scope = { items: [] };
const MOVE_OUT = 'do that outside the cached method';
/** Views that each use the next one twice multiply. */
const MAX_VIEWS = 5000;

/** Follows statements through views, policies, functions, triggers and cascades, and notes their effects. */
export class Analysis implements SelectContext {
  readonly effects = new Effects();
  readonly conditions = new ConditionReader();
  private readonly selects = new SelectReader(this);
  private readonly parameters: ParamRef[] = [];
  private readonly followed = new Set<string>();
  private openViews = new Set<number>();
  private views = 0;
  /** The outermost function whose body is being read. */
  private caller: FunctionDefinition | undefined;
  /** Inside something ignored, only writes count. */
  private isIgnoring = false;

  constructor(
    private readonly relations: Relations,
    private readonly functions: Functions,
  ) {}

  run(statements: Node[]): Effects {
    for (const statement of statements) this.statement(statement);
    const isSure = this.conditions.trusted(this.parameters);
    for (const read of this.effects.reads) {
      read.keys = this.functions.redefinesEquality
        ? []
        : read.keys.filter(({ terms }) => terms.every(isSure));
    }
    return this.effects;
  }

  visit(tree: unknown, scope: Scope): Restrict {
    const parts: Restrict[] = [];
    walk(tree, (key, value) => {
      const part = this.enter(key, value, scope);
      if (part) parts.push(part);
      return !part;
    });
    return restrictAll(parts);
  }

  relation({ schemaname, relname = '' }: RangeVar): Source {
    const candidates = this.relations.named(schemaname, relname);
    const isIgnored = this.functions.isIgnored({ schema: schemaname ?? '', name: relname });
    if (candidates.length === 0 && !isIgnored)
      this.unknown(`reads ${relname}, a relation that is temporary or new`);
    if (schemaname === undefined && !isIgnored && !this.isIgnoring) this.effects.unqualified.add(relname);
    // A view can't read itself, so there the name stands for a namesake.
    return anyOf(candidates.filter(({ oid }) => !this.openViews.has(oid)).map((each) => this.read(each)));
  }

  call(definition: FunctionDefinition): void {
    this.ignoringIf(this.functions.isIgnored(definition), () => {
      if (!this.isNew(`call ${definition.oid}`)) return;
      const { caller } = this;
      const body = definition.parts ? [] : this.functions.bodyOf(definition);
      if (body) this.caller ??= definition;
      for (const part of this.functions.get(definition.parts ?? [])) this.call(part);
      if (body) this.outsideViews(() => body.forEach((statement) => this.statement(statement)));
      else this.callUnreadable(definition);
      this.caller = caller;
    });
  }

  private statement(node: Node): void {
    const [type = ''] = Object.keys(node);
    const commitsPrepared =
      'TransactionStmt' in node && node.TransactionStmt.kind === 'TRANS_STMT_COMMIT_PREPARED';
    if (INERT.has(type) && !commitsPrepared) return;
    for (const definition of this.functions.implied) this.call(definition);
    const temporary = temporaryOf(node);
    if (temporary !== undefined) this.effects.temporary.push(temporary);

    if ('TruncateStmt' in node) {
      for (const each of node.TruncateStmt.relations ?? [])
        if ('RangeVar' in each) this.writeTo(each.RangeVar, 'truncate');
    } else if ('CopyStmt' in node && node.CopyStmt.is_from) {
      this.writeTo(node.CopyStmt.relation, 'insert');
    } else if (/^(List|(Select|Insert|Update|Delete|Merge)Stmt)$/.test(type)) {
      this.visit(node, TOP)(NO_FACTS);
    } else {
      this.block(commandObstacle(type));
      if (/^(Explain|Copy|DeclareCursor)Stmt$/.test(type)) this.visit(node, TOP)(NO_FACTS);
      else if (!NOT_WRITING.has(type)) this.effects.writesAny = true;
    }
  }

  /** Gives something for a node whose inside it has dealt with. */
  private enter(key: string, value: unknown, scope: Scope): Restrict | undefined {
    switch (key) {
      case 'SelectStmt':
        return this.selects.select(value as Sql.SelectStmt, scope).restrict;
      case 'InsertStmt':
      case 'UpdateStmt':
      case 'DeleteStmt':
      case 'MergeStmt': {
        const { relation, withClause, ...rest } = value as Sql.InsertStmt;
        const onlyAdds = key === 'InsertStmt' && rest.onConflictClause?.action !== 'ONCONFLICT_UPDATE';
        this.writeTo(relation, onlyAdds ? 'insert' : 'change');
        return this.visit(rest, hiding(this.selects.withCtes(withClause, scope).scope));
      }
      case 'RangeVar': {
        const name = value as RangeVar;
        return name.schemaname === undefined && findCte(name.relname ?? '', scope)
          ? NOTHING.restrict
          : this.relation(name).restrict;
      }
      case 'lockingClause':
        this.block(`it locks rows with FOR UPDATE or FOR SHARE: ${MOVE_OUT}`);
        return NOTHING.restrict;
      case 'intoClause':
        this.block(`it creates a table: ${MOVE_OUT}`);
        break;
      case 'ExecuteStmt':
      case 'CreateTableAsStmt':
        this.effects.writesAny = true;
        break;
      case 'ParamRef':
        if (!this.caller) this.parameters.push(value as ParamRef);
        break;
      case 'FuncCall':
        this.callNamed(namesOf((value as Sql.FuncCall).funcname));
        break;
      case 'A_Expr':
        this.operate((value as Sql.A_Expr).name);
        break;
      case 'operName':
      case 'useOp':
        this.operate(value as Sql.SubLink['operName']);
        break;
      case 'ColumnRef':
        this.selectFields((value as Sql.ColumnRef).fields?.slice(1));
        break;
      case 'A_Indirection':
        this.selectFields((value as Sql.A_Indirection).indirection);
    }
    return undefined;
  }

  private operate(name: Node[] | undefined): void {
    for (const definition of this.functions.ofOperator(namesOf(name).at(-1) ?? '')) this.call(definition);
  }

  private selectFields(fields: Node[] | undefined): void {
    for (const name of namesOf(fields))
      for (const definition of this.functions.ofField(name)) this.call(definition);
  }

  private callNamed(names: string[]): void {
    const [schema, name = ''] = [names.at(-2), names.at(-1)];
    const found = this.functions.named(schema, name);
    if (!found || found.builtIn === 'runs-sql') this.effects.writesAny = true;
    if (!this.functions.isIgnored({ schema: schema ?? 'pg_catalog', name })) {
      if (!found) this.unknown(`calls ${name}(), a function that is temporary or new`);
      else if (found.builtIn && found.builtIn !== 'harmless') {
        this.block(
          `it calls ${name}(), which has effects or reads what can't be watched: ${MOVE_OUT}, or ${IGNORE_FIX}`,
        );
      }
    }
    for (const definition of found?.users ?? []) this.call(definition);
  }

  private callUnreadable(definition: FunctionDefinition): void {
    const isVolatile = definition.volatility === 'v';
    if (isVolatile) this.effects.writesAny = true;
    if (!this.isIgnoring) this.effects.readsAny = true;
    if (!isVolatile && !this.relations.hasUnseen) return;
    const risk = isVolatile ? 'is VOLATILE, so it may write' : 'may read a relation that is not watched';
    const fix = isVolatile ? 'mark it STABLE if it only reads, or ' : '';
    this.block(
      `it calls ${labelOf(definition)}(), whose SQL can't be read and which ${risk}: ${fix}${IGNORE_FIX}`,
    );
  }

  private read(relation: RelationDefinition): Source {
    return this.ignoringIf(this.relations.isIgnored(relation), () => {
      const obstacle = this.relations.obstacleOf(relation);
      if (obstacle) this.block(obstacle);
      this.applyPolicies(relation, false);
      if (relation.kind === 'v' && !obstacle && !relation.isSystem) return this.readView(relation);
      const family = this.isIgnoring ? undefined : this.relations.familyOf(relation.oid);
      if (family !== undefined && this.caller) this.effects.readsAny = true;
      return tableSource(relation, this.relations.loggedColumns(relation), (keys) => {
        if (family !== undefined) this.effects.reads.push({ family, keys });
      });
    });
  }

  private readView(view: RelationDefinition): Source {
    const [query] = (++this.views <= MAX_VIEWS && parse(view.query ?? '')) || [];
    if (!query) {
      this.block(`it reads the view ${labelOf(view)}, whose definition can't be followed: ${IGNORE_FIX}`);
      return NOTHING;
    }
    this.openViews.add(view.oid);
    const source = this.selects.subquery(query, TOP);
    this.openViews.delete(view.oid);
    return source;
  }

  private applyPolicies(relation: RelationDefinition, isWrite: boolean): void {
    for (const { expression, isForReads } of relation.policies) {
      if (!(isForReads || isWrite) || !this.isNew(`policy ${expression}`)) continue;
      const query = parse(`SELECT ${expression}`);
      if (query) this.outsideViews(() => this.visit(query, hiding())(NO_FACTS));
      else this.block(`it reads ${labelOf(relation)}, whose policy can't be followed: ${IGNORE_FIX}`);
    }
  }

  private writeTo(name: RangeVar | undefined, write: Write): void {
    const targets = this.relations.named(name?.schemaname, name?.relname ?? '');
    this.block(`it writes to ${name?.relname}: ${MOVE_OUT}`);
    if (targets.length === 0) this.effects.writesAny = true;
    for (const target of targets) this.write(target, write);
  }

  private write(target: RelationDefinition, write: Write): void {
    if (!this.isNew(`${write} ${target.oid}`)) return;
    for (const relation of this.relations.entrances(target)) {
      const family = this.relations.familyOf(relation.oid);
      if (family !== undefined && this.relations.isWatched(relation)) this.effects.writes.add(family);
      if (relation.hasRules || relation.kind === 'v' || relation.kind === 'f') this.effects.writesAny = true;
      this.applyPolicies(relation, true);
      for (const definition of this.functions.get(relation.writeFunctions)) this.call(definition);
      for (const { oid, cascades } of write === 'insert' ? [] : relation.referrers) {
        const referrer = this.relations.get(oid);
        if (referrer && (cascades || write === 'truncate')) this.write(referrer, write);
      }
    }
  }

  /** `obstacle` starts with "it". */
  private block(obstacle: string): void {
    if (this.isIgnoring) return;
    this.effects.obstacle ??= this.caller
      ? `it calls ${labelOf(this.caller)}(), where ${obstacle}`
      : obstacle;
  }

  private unknown(what: string): void {
    this.block(`it ${what}: if that lasts, ${IGNORE_FIX}`);
    if (!this.isIgnoring) this.effects.isUnknown = true;
  }

  private isNew(step: string): boolean {
    const key = `${this.isIgnoring} ${step}`;
    return !this.followed.has(key) && Boolean(this.followed.add(key));
  }

  /** A function or a policy can read the view that led to it. */
  private outsideViews(action: () => void): void {
    const { openViews } = this;
    this.openViews = new Set();
    action();
    this.openViews = openViews;
  }

  private ignoringIf<Result>(isIgnored: boolean, action: () => Result): Result {
    const { isIgnoring } = this;
    this.isIgnoring ||= isIgnored;
    const result = action();
    this.isIgnoring = isIgnoring;
    return result;
  }
}
