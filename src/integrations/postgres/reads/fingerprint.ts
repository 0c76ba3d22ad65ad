import type { Queryable } from '../queryable.js';

/** Objects below this number come with PostgreSQL. */
export const FIRST_USER_OID = 16384;

/*
 * A catalog row's xmin changes with each update, so a change shows even after it is undone. TRUNCATE and REFRESH update
 * pg_class too, so a relation counts by its contents and by its row type's xmin, which a rename changes. Only where
 * there are policies is pg_class's own xmin needed, to show that row security was switched off and on.
 */
const FINGERPRINT = `
  WITH namespace AS (
    SELECT oid, xmin AS version FROM pg_catalog.pg_namespace WHERE nspname !~ '^pg_(toast_)?temp_'
  ), relation AS (
    SELECT c.oid, c.reltype, pg_catalog.concat_ws(' ', c.relname, c.relnamespace, c.relowner, c.relacl, c.reloptions,
      c.relrowsecurity, c.relforcerowsecurity,
      CASE WHEN c.relkind = 'v' OR c.oid IN (SELECT polrelid FROM pg_catalog.pg_policy) THEN c.xmin END) AS version
    FROM pg_catalog.pg_class c
    WHERE c.oid >= ${FIRST_USER_OID} AND c.relpersistence <> 't' AND c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S', 'c')
  ), part (id, version) AS (
    SELECT oid, version FROM relation
    UNION ALL SELECT oid, version::text FROM namespace
    ${[
      ['pg_attribute', 'attrelid', 'attnum > 0'],
      ['pg_inherits', 'inhrelid'],
      ['pg_rewrite', 'ev_class'],
      ['pg_policy', 'polrelid'],
      ['pg_trigger', 'tgrelid'],
      ['pg_attrdef', 'adrelid'],
      ['pg_constraint', 'conrelid'],
    ]
      .map(
        ([
          catalog,
          owner,
          filter = 'true',
        ]) => `UNION ALL SELECT ${owner}, xmin::text FROM pg_catalog.${catalog}
          WHERE ${owner} >= ${FIRST_USER_OID} AND ${owner} IN (SELECT oid FROM relation) AND ${filter}`,
      )
      .join('\n')}
    ${[
      ['pg_type', 'typnamespace'],
      ['pg_proc', 'pronamespace'],
      ['pg_operator', 'oprnamespace'],
      ['pg_collation', 'collnamespace'],
      ['pg_ts_dict', 'dictnamespace'],
    ]
      .map(
        ([catalog, schema]) => `UNION ALL SELECT oid, xmin::text FROM pg_catalog.${catalog}
          WHERE oid >= ${FIRST_USER_OID} AND ${schema} IN (SELECT oid FROM namespace)`,
      )
      .join('\n')}
    UNION ALL SELECT oid, xmin::text FROM pg_catalog.pg_cast WHERE oid >= ${FIRST_USER_OID}
    UNION ALL SELECT oid, xmin::text FROM pg_catalog.pg_enum
    UNION ALL SELECT mapcfg, xmin::text FROM pg_catalog.pg_ts_config_map WHERE mapcfg >= ${FIRST_USER_OID}
    UNION ALL SELECT member, xmin::text FROM pg_catalog.pg_auth_members
    UNION ALL SELECT oid, '' FROM pg_catalog.pg_roles WHERE rolbypassrls OR rolsuper
  )
  SELECT pg_catalog.count(*)::text || ':' || pg_catalog.sum(pg_catalog.hashtextextended(version, id::int8))::text
    AS fingerprint
  FROM part`;

/** Changes with the DDL that can change what a query returns or reads. */
export async function readCatalogFingerprint(db: Queryable): Promise<string> {
  const { rows } = await db.query<{ fingerprint: string }>(FINGERPRINT);
  return rows[0]?.fingerprint ?? '';
}
