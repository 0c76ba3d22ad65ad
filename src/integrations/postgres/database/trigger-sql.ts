import { hashOf } from '../tags.js';
import { dollarQuoted, identifier, literal } from './quoting.js';
import { DEFINER, LEASE, REVOKE_RIGHTS } from './schema-sql.js';

export const HASH_LENGTH = 16;

/** A statement that changes more rows than this logs "any row". */
const MAX_ROWS = 100;

const TRIGGERS = [
  { event: 'INSERT', referencing: 'REFERENCING NEW TABLE AS new_rows ' },
  { event: 'UPDATE', referencing: 'REFERENCING OLD TABLE AS old_rows NEW TABLE AS new_rows ' },
  { event: 'DELETE', referencing: 'REFERENCING OLD TABLE AS old_rows ' },
  { event: 'TRUNCATE', referencing: '' },
].map((trigger) => ({ ...trigger, name: `method_cache_${trigger.event.toLowerCase()}` }));

export const TRIGGER_NAMES = TRIGGERS.map(({ name }) => literal(name)).join(', ');

/** Of rows `t` of pg_trigger that belong to one table: all are there, always fire, and call one function. */
export const ARE_SOUND = `count(*) FILTER (WHERE t.tgenabled = 'A') = ${TRIGGERS.length} AND count(DISTINCT t.tgfoid) = 1`;

/** Tables that log the same columns share a function. */
const functionName = (columns: readonly string[]): string =>
  `method_cache.log_${hashOf(JSON.stringify(columns))}`;

/** Reads back the comment that starts a trigger function. */
export function parseColumns(header: string | null): string[] | undefined {
  try {
    const columns: unknown = JSON.parse(header?.slice('--'.length) ?? '');
    return Array.isArray(columns) ? columns.map(String) : undefined;
  } catch {
    return undefined;
  }
}

/*
 * Whatever type a column is given later, no user's code may run here. So `concat` stands in for a cast to text, and
 * columns go unqualified, since `row.name` calls a function once the column is gone.
 */
function readKeys(columns: readonly string[], sources: readonly string[]): string {
  const keys = columns.map(
    (column) => `
        CASE WHEN ${identifier(column)} IS NOT NULL THEN left(encode(sha256(convert_to(concat(${identifier(column)}), 'UTF8')), 'hex'), ${HASH_LENGTH}) || ${literal(column)} END`,
  );
  const rows = sources.map(
    (source) => `SELECT ARRAY[${keys.join(',')}\n      ]::text[] COLLATE "C" FROM ${source}`,
  );
  return `logged := ARRAY(${rows.join(' UNION ALL ')} LIMIT ${MAX_ROWS * sources.length + 1});
      is_bulk := array_length(logged, 1) > ${MAX_ROWS * sources.length};`;
}

const hasRows = `CASE TG_OP WHEN 'TRUNCATE' THEN NULL;
    WHEN 'INSERT' THEN IF NOT EXISTS (SELECT FROM new_rows) THEN RETURN NULL; END IF;
    ELSE IF NOT EXISTS (SELECT FROM old_rows) THEN RETURN NULL; END IF;
    END CASE;`;

/** The INSERT is outside the EXCEPTION block, where it would use up a subtransaction id for each statement. */
function functionBody(columns: readonly string[]): string {
  const read = `BEGIN
    IF TG_OP = 'UPDATE' THEN
      ${readKeys(columns, ['old_rows', 'new_rows'])}
    ELSIF TG_OP = 'INSERT' THEN
      ${readKeys(columns, ['new_rows'])}
    ELSIF TG_OP = 'DELETE' THEN
      ${readKeys(columns, ['old_rows'])}
    END IF;
    IF cardinality(logged) = 0 THEN RETURN NULL; END IF;
    IF is_bulk THEN logged := NULL; END IF;
  EXCEPTION WHEN OTHERS THEN
    logged := NULL;
    ${hasRows}
  END;`;
  return `-- ${JSON.stringify(columns)}
#variable_conflict use_column
DECLARE
  logged text[];
  is_bulk boolean;
BEGIN
  IF (pg_current_xact_id_if_assigned()::text::int8 <= ${LEASE}) IS NOT TRUE THEN
    RETURN NULL;
  END IF;
  ${columns.length > 0 ? read : hasRows}
  INSERT INTO method_cache.log VALUES (pg_current_xact_id(), TG_RELID, logged);
  RETURN NULL;
END`;
}

export const createFunction = (columns: readonly string[]): string =>
  `IF to_regprocedure('${functionName(columns)}()') IS NULL THEN
CREATE FUNCTION ${functionName(columns)}() RETURNS trigger LANGUAGE plpgsql ${DEFINER}
AS ${dollarQuoted(functionBody(columns))};
${REVOKE_RIGHTS}
END IF;`;

/** `table` is quoted. Replacing a trigger, unlike dropping it, lets the table's readers go on. */
export function createTriggers(table: string, columns: readonly string[]): string {
  const call = `${functionName(columns)}()`;
  const statements = TRIGGERS.map(
    ({ name, event, referencing }) => `
  CREATE OR REPLACE TRIGGER ${name} AFTER ${event} ON ${table} ${referencing}FOR EACH STATEMENT EXECUTE FUNCTION ${call};
  ALTER TABLE ONLY ${table} ENABLE ALWAYS TRIGGER ${name};`,
  );
  return `IF to_regclass(${literal(table)}) IS NOT NULL AND NOT (SELECT ${ARE_SOUND} FROM pg_trigger t
  WHERE t.tgrelid = to_regclass(${literal(table)}) AND t.tgname IN (${TRIGGER_NAMES}) AND t.tgfoid = to_regprocedure('${call}'))
THEN${statements.join('')}
END IF;`;
}

export const dropTriggers = (table: string): string =>
  TRIGGERS.map(({ name }) => `DROP TRIGGER IF EXISTS ${name} ON ${table};`).join('\n');

export const DROP_UNUSED_FUNCTIONS = `FOR command IN
  SELECT format('DROP FUNCTION %s', p.oid::regprocedure) FROM pg_proc p
  WHERE p.pronamespace = to_regnamespace('method_cache') AND p.prorettype = 'trigger'::regtype
    AND p.oid NOT IN (SELECT tgfoid FROM pg_trigger)
LOOP EXECUTE command; END LOOP;`;
