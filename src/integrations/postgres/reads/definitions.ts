import type { Queryable } from '../queryable.js';
import { FIRST_USER_OID } from './fingerprint.js';

/** The schema that the install creates. */
export const OWN_SCHEMA = 'method_cache';

export interface RelationDefinition {
  oid: number;
  schema: string;
  name: string;
  /** As in pg_class.relkind. */
  kind: string;
  isSystem: boolean;
  isTemporary: boolean;
  /** The type is null unless it is built in and compares by bytes. */
  columns: { name: string; type: string | null; isUnique: boolean }[];
  parents: number[];
  /** A view's query. */
  query: string | null;
  /** The expressions of its row-security policies. */
  policies: { expression: string; isForReads: boolean }[];
  hasRules: boolean;
  /** The tables with a foreign key to it, and whether a change here changes them. */
  referrers: { oid: number; cascades: boolean }[];
  /** The users' functions that a write runs, as triggers, defaults or checks. */
  writeFunctions: number[];
}

export interface FunctionDefinition {
  oid: number;
  schema: string;
  name: string;
  language: string;
  volatility: 'i' | 's' | 'v';
  extension: string | null;
  /** Whether `row.name` can call it. */
  takesRow: boolean;
  /** The CREATE statement, for SQL and PL/pgSQL. */
  definition: string | null;
  body: string | null;
  /** The functions that make up an aggregate. */
  parts: number[] | null;
}

export interface Definitions {
  relations: RelationDefinition[];
  functions: FunctionDefinition[];
  /** For each name, whether a function with it is volatile. */
  builtIns: Record<string, boolean>;
  /** Users' operators. An operand's type is null unless it is built in. */
  operators: { name: string; function: number; operands: (string | null)[] }[];
  /** Users' functions that may run wherever a value changes type, as casts. */
  conversions: number[];
}

const list = (query: string): string => `pg_catalog.to_json(ARRAY(${query}))`;
const objects = (query: string): string =>
  `(SELECT coalesce(pg_catalog.json_agg(o), '[]') FROM (${query}) o)`;
const builtInType = (oid: string): string =>
  `(SELECT typname FROM pg_catalog.pg_type WHERE oid = ${oid} AND oid < ${FIRST_USER_OID})`;
const functionsUsedBy = (catalog: string, filter: string): string => `
  SELECT d.refobjid::int8 FROM pg_catalog.${catalog} x
  JOIN pg_catalog.pg_depend d ON d.classid = 'pg_catalog.${catalog}'::regclass AND d.objid = x.oid
  WHERE ${filter} AND d.refclassid = 'pg_catalog.pg_proc'::regclass`;

const COLUMNS = `
  SELECT a.attname AS name,
    CASE WHEN a.attcollation = 0 OR (SELECT collisdeterministic FROM pg_catalog.pg_collation WHERE oid = a.attcollation)
      THEN ${builtInType('a.atttypid')} END AS type,
    EXISTS (SELECT FROM pg_catalog.pg_index i WHERE i.indrelid = c.oid AND i.indisunique
      AND i.indkey[i.indnkeyatts - 1] = a.attnum) AS "isUnique"
  FROM pg_catalog.pg_attribute a
  WHERE a.attrelid = c.oid AND c.oid >= ${FIRST_USER_OID} AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

const RELATIONS = `
  SELECT c.oid::int8, n.nspname AS schema, c.relname AS name, c.relkind AS kind,
    n.nspname IN ('pg_catalog', 'information_schema') AS "isSystem", c.relpersistence = 't' AS "isTemporary",
    ${objects(COLUMNS)} AS columns,
    ${list('SELECT inhparent::int8 FROM pg_catalog.pg_inherits WHERE inhrelid = c.oid')} AS parents,
    CASE WHEN c.relkind = 'v' AND c.oid >= ${FIRST_USER_OID} AND c.relpersistence <> 't'
      THEN pg_catalog.pg_get_viewdef(c.oid) END AS query,
    ${objects(`
      SELECT pg_catalog.pg_get_expr(e.tree, c.oid) AS expression, e.reads AND p.polcmd IN ('r', '*') AS "isForReads"
      FROM pg_catalog.pg_policy p, LATERAL (VALUES (p.polqual, true), (p.polwithcheck, false)) e (tree, reads)
      WHERE p.polrelid = c.oid AND e.tree IS NOT NULL`)} AS policies,
    EXISTS (SELECT FROM pg_catalog.pg_rewrite WHERE ev_class = c.oid AND ev_type <> '1') AS "hasRules",
    coalesce(referrer.list, '[]') AS referrers,
    ${list(`
      SELECT tgfoid::int8 FROM pg_catalog.pg_trigger WHERE tgrelid = c.oid AND NOT tgisinternal
      UNION ${functionsUsedBy('pg_trigger', 'x.tgrelid = c.oid')}
      UNION ${functionsUsedBy('pg_attrdef', 'x.adrelid = c.oid')}
      UNION ${functionsUsedBy('pg_constraint', 'x.conrelid = c.oid')}`)} AS "writeFunctions"
  FROM pg_catalog.pg_class c
  JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN (
    SELECT confrelid, pg_catalog.json_agg(pg_catalog.json_build_object('oid', conrelid::int8,
      'cascades', confupdtype NOT IN ('a', 'r') OR confdeltype NOT IN ('a', 'r'))) AS list
    FROM pg_catalog.pg_constraint WHERE contype = 'f' GROUP BY confrelid
  ) referrer ON referrer.confrelid = c.oid
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S')`;

const FUNCTIONS = `
  SELECT p.oid::int8, n.nspname AS schema, p.proname AS name, l.lanname AS language, p.provolatile AS volatility,
    (SELECT e.extname FROM pg_catalog.pg_depend d JOIN pg_catalog.pg_extension e ON e.oid = d.refobjid
      WHERE d.classid = 'pg_catalog.pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e' LIMIT 1) AS extension,
    p.pronargs - p.pronargdefaults <= 1 AND EXISTS (
      SELECT FROM pg_catalog.pg_type WHERE oid = p.proargtypes[0] AND typtype IN ('c', 'p', 'd')) AS "takesRow",
    CASE WHEN l.lanname IN ('sql', 'plpgsql') THEN pg_catalog.pg_get_functiondef(p.oid) END AS definition,
    CASE WHEN l.lanname = 'sql' THEN p.prosrc END AS body,
    (SELECT ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[]::int8[]
      FROM pg_catalog.pg_aggregate WHERE aggfnoid = p.oid) AS parts
  FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace
  JOIN pg_catalog.pg_language l ON l.oid = p.prolang
  WHERE p.oid >= ${FIRST_USER_OID}`;

// One statement, so that it all comes from one snapshot. Text, so that the app's type parsers don't apply.
const DEFINITIONS = `
  SELECT pg_catalog.json_build_object(
    'relations', ${objects(RELATIONS)},
    'functions', ${objects(FUNCTIONS)},
    'builtIns', (SELECT pg_catalog.json_object_agg(proname, volatile) FROM (
      SELECT proname, pg_catalog.bool_or(provolatile = 'v') AS volatile
      FROM pg_catalog.pg_proc WHERE oid < ${FIRST_USER_OID} GROUP BY proname) b),
    'operators', ${objects(`
      SELECT oprname AS name, oprcode::oid::int8 AS function,
        ARRAY[${builtInType('oprleft')}, ${builtInType('oprright')}] AS operands
      FROM pg_catalog.pg_operator WHERE oid >= ${FIRST_USER_OID}`)},
    'conversions', ${list(`SELECT castfunc::int8 FROM pg_catalog.pg_cast WHERE castfunc >= ${FIRST_USER_OID}`)}
  )::text AS definitions`;

export async function readDefinitions(db: Queryable): Promise<Definitions> {
  const { rows } = await db.query<{ definitions: string }>(DEFINITIONS);
  return JSON.parse(rows[0]?.definitions ?? '') as Definitions;
}
