import type { Node } from 'libpg-query';
import type { Selection } from '../selection.js';
import { type Definitions, type FunctionDefinition, OWN_SCHEMA } from './definitions.js';
import { parse, parseProcedural } from './parser.js';
import { addTo } from './relations.js';
import { KINDS } from './values.js';

/** Volatile, or named as the administration functions are, yet they read no table and change nothing lasting. */
const HARMLESS =
  /^(random(_normal)?|array_(shuffle|sample)|clock_timestamp|timeofday|gen_random_uuid|uuidv[47]|set_config|current_query|pg_(sleep(_for|_until)?|typeof|column_size|size_(pretty|bytes)|collation_for|backend_pid|input_is_valid))$/;
/** Not volatile, yet they read tables, catalogs or the server's state. */
const READING =
  /^(_?pg_|txid_|has_\w+_privilege$|to_reg|(table|schema|database)_to_xml|(obj|col|shobj)_description$)/;
/** These run a query that they are given as text. */
const RUNNING = /^((query|cursor)_to_xml|ts_stat$|ts_rewrite$)/;

/** Their compiled functions compute from their arguments alone, though some are not marked immutable. */
const COMPUTING_EXTENSIONS = new Set(
  'btree_gin btree_gist citext cube fuzzystrmatch hstore intarray ltree moddatetime pg_trgm pgcrypto unaccent uuid-ossp vector'.split(
    ' ',
  ),
);

/** Syntax such as IN, BETWEEN, CASE, USING and ORDER BY uses these without naming them. */
const IMPLIED_OPERATORS = new Set(['=', '<>', '<', '<=', '>', '>=']);

export type BuiltIn = 'harmless' | 'unseen' | 'runs-sql';

/** The functions and operators of a database. Those of users that only compute are left out of every list. */
export class Functions {
  /** Those that any statement may run without naming them. */
  readonly implied: readonly FunctionDefinition[];
  /** Whether a user's `=` may take the place of the built-in one for a logged column. */
  readonly redefinesEquality: boolean;
  private readonly builtIns: ReadonlyMap<string, boolean>;
  private readonly byOid = new Map<number, FunctionDefinition>();
  private readonly byName = new Map<string, FunctionDefinition[]>();
  private readonly operators = new Map<string, FunctionDefinition[]>();
  private readonly bodies = new Map<number, Node[] | undefined>();

  constructor(
    { functions, builtIns, operators, conversions }: Definitions,
    private readonly selection: Selection,
  ) {
    this.builtIns = new Map(Object.entries(builtIns));
    for (const each of functions) {
      addTo(this.byName, each.name, each);
      if (!onlyComputes(each)) this.byOid.set(each.oid, each);
    }
    for (const { name, function: oid } of operators)
      for (const each of this.get([oid])) addTo(this.operators, name, each);
    this.implied = [
      ...this.get(conversions),
      ...[...IMPLIED_OPERATORS].flatMap((name) => this.ofOperator(name)),
    ];
    this.redefinesEquality = operators.some(
      ({ name, operands }) => name === '=' && operands.every((type) => KINDS.has(type ?? '')),
    );
  }

  get(oids: readonly number[]): FunctionDefinition[] {
    return oids.flatMap((oid) => this.byOid.get(oid) ?? []);
  }

  /** What a call may run, of any overload. Undefined if there is no such function. */
  named(
    schema: string | undefined,
    name: string,
  ): { builtIn?: BuiltIn; users: FunctionDefinition[] } | undefined {
    const users =
      this.byName.get(name)?.filter((each) => schema === undefined || each.schema === schema) ?? [];
    const isBuiltIn =
      this.builtIns.has(name) && ['pg_catalog', 'information_schema', undefined].includes(schema);
    if (!isBuiltIn && users.length === 0) return undefined;
    return {
      ...(isBuiltIn && { builtIn: this.builtIn(name) }),
      users: this.get(users.map(({ oid }) => oid)),
    };
  }

  ofOperator(name: string): readonly FunctionDefinition[] {
    return this.operators.get(name) ?? [];
  }

  /** Those that `row.name` may call. */
  ofField(name: string): FunctionDefinition[] {
    return this.byName.get(name)?.filter((each) => each.takesRow && this.byOid.has(each.oid)) ?? [];
  }

  isIgnored({ schema, name }: { schema: string; name: string }): boolean {
    return this.selection.ignores(schema, name);
  }

  /** Its statements, and its arguments' defaults. Undefined if we can't tell what it runs. */
  bodyOf(definition: FunctionDefinition): Node[] | undefined {
    if (!this.bodies.has(definition.oid)) this.bodies.set(definition.oid, parseBody(definition));
    return this.bodies.get(definition.oid);
  }

  private builtIn(name: string): BuiltIn {
    if (RUNNING.test(name)) return 'runs-sql';
    return !HARMLESS.test(name) && (this.builtIns.get(name) || READING.test(name)) ? 'unseen' : 'harmless';
  }
}

function onlyComputes({ schema, language, volatility, extension, parts }: FunctionDefinition): boolean {
  if (schema === OWN_SCHEMA) return true;
  if (parts || (language !== 'c' && language !== 'internal')) return false;
  return volatility === 'i' || COMPUTING_EXTENSIONS.has(extension ?? '');
}

function parseBody({ language, definition, body }: FunctionDefinition): Node[] | undefined {
  const [create] = parse(definition ?? '') ?? [];
  if (!definition || !create || !('CreateFunctionStmt' in create)) return undefined;
  const { parameters = [], sql_body: standardBody } = create.CreateFunctionStmt;
  const inner = language === 'sql' ? (standardBody ? [] : parse(body ?? '')) : parseProcedural(definition);
  // A list is no statement, so its items are searched as expressions are.
  return inner && [...inner, { List: { items: standardBody ? [...parameters, standardBody] : parameters } }];
}
