import type { Queryable } from '../queryable.js';
import { identifier } from './quoting.js';
import { INSTALLED_VERSION, IS_COMPLETE } from './schema-sql.js';
import { runReadCommitted } from './transaction.js';
import { ARE_SOUND, parseColumns, TRIGGER_NAMES } from './trigger-sql.js';

export interface Table {
  oid: number;
  schema: string;
  name: string;
  isForeign: boolean;
  isSubscribed: boolean;
  /** By the role that owns our schema, or that would. */
  isOwned: boolean;
  parents: number[];
  /** The columns whose values are equal only if their text is. */
  hashable: string[];
  indexed: string[];
  /** Changes with every change to our triggers on it. Null if it has none. */
  stamp: string | null;
  /** What its triggers log. Undefined unless all are there and enabled. */
  logged: string[] | undefined;
}

/** What the catalog says of our install and of the users' tables. */
export interface Survey {
  version: number | null;
  isComplete: boolean;
  hasUnusedFunctions: boolean;
  tables: ReadonlyMap<number, Table>;
}

const SETTINGS = 'SET LOCAL search_path = pg_catalog, pg_temp; SET LOCAL jit = off;';

const SURVEY = `
WITH home AS (SELECT oid, nspowner FROM pg_namespace WHERE nspname = 'method_cache'),
functions AS MATERIALIZED (
  SELECT p.oid, p.xmin, split_part(p.prosrc, chr(10), 2) AS header FROM pg_proc p
  WHERE p.pronamespace = (SELECT oid FROM home) AND p.prorettype = 'trigger'::regtype
), triggers AS MATERIALIZED (
  SELECT t.tgrelid, CASE WHEN ${ARE_SOUND} THEN min(f.header) END AS header,
    string_agg(concat_ws(':', t.oid, t.xmin, t.tgenabled, f.xmin), ' ' ORDER BY t.oid) AS stamp
  FROM pg_trigger t JOIN functions f ON f.oid = t.tgfoid
  WHERE t.tgname IN (${TRIGGER_NAMES}) GROUP BY t.tgrelid
), tables AS (
  SELECT c.oid::int8 AS oid, n.nspname AS schema, c.relname AS name, c.relkind = 'f' AS "isForeign", t.header, t.stamp,
    c.oid IN (SELECT srrelid FROM pg_subscription_rel) AS "isSubscribed",
    pg_has_role(coalesce((SELECT pg_get_userbyid(nspowner) FROM home), current_user), c.relowner, 'USAGE') AS "isOwned",
    ARRAY(SELECT inhparent::int8 FROM pg_inherits WHERE inhrelid = c.oid) AS parents,
    ARRAY(
      SELECT a.attname FROM pg_attribute a
      WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped AND a.attgenerated <> 'v'
        -- int8, int2, int4, text, varchar and uuid
        AND a.atttypid IN (20, 21, 23, 25, 1043, 2950)
        AND a.attcollation NOT IN (SELECT oid FROM pg_collation WHERE NOT collisdeterministic)
    ) AS hashable,
    ARRAY(
      SELECT a.attname FROM pg_index i
      JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = ANY (i.indkey[0:i.indnkeyatts - 1])
      WHERE i.indrelid = c.oid
    ) AS indexed
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  LEFT JOIN triggers t ON t.tgrelid = c.oid
  WHERE c.relkind IN ('r', 'p', 'f') AND n.nspname !~ '^pg_' AND n.nspname NOT IN ('information_schema', 'method_cache')
    AND c.oid NOT IN (
      SELECT objid FROM pg_depend WHERE refclassid = 'pg_extension'::regclass
        AND classid = 'pg_class'::regclass AND deptype = 'e'
    )
)
SELECT json_build_object(
  'version', ${INSTALLED_VERSION},
  'isComplete', ${IS_COMPLETE},
  'hasUnusedFunctions', EXISTS (SELECT FROM functions WHERE oid NOT IN (SELECT tgfoid FROM pg_trigger)),
  'tables', (SELECT coalesce(json_agg(tables ORDER BY schema, name), '[]') FROM tables)
)::text AS answer`;

type Answer = Omit<Survey, 'tables'> & { tables: (Omit<Table, 'logged'> & { header: string | null })[] };

export async function readSurvey(db: Queryable): Promise<Survey> {
  const [row] = await runReadCommitted<{ answer: string }>(db, `${SETTINGS} ${SURVEY}`);
  if (!row) throw new Error('The catalog gave no answer.');
  const answer = JSON.parse(row.answer) as Answer;
  const tables = answer.tables.map(({ header, ...table }) => ({ ...table, logged: parseColumns(header) }));
  return { ...answer, tables: new Map(tables.map((table) => [table.oid, table])) };
}

export const quotedName = (table: Table): string => `${identifier(table.schema)}.${identifier(table.name)}`;

export const displayName = (table: Table): string =>
  [table.schema, table.name]
    .map((part) => (/^[a-z_][a-z0-9_]*$/.test(part) ? part : identifier(part)))
    .join('.');

export function ancestorsOf(table: Table, survey: Survey): Table[] {
  const parents = table.parents.flatMap((oid) => survey.tables.get(oid) ?? []);
  return parents.flatMap((parent) => [parent, ...ancestorsOf(parent, survey)]);
}
