/*
 * The log, and the functions that read and prune it. A change to what this file or trigger-sql.ts installs needs a
 * new VERSION.
 *
 * Writers only ever append: one that pruned could wait, or fail to serialize. What bounds the log is a lease, the last
 * transaction id that logs. Readers extend it, so logging stops soon after the last of them has gone. It is kept in a
 * sequence, which an old snapshot reads as it is now. `nextval` is never used, as it would change users' `lastval()`.
 */

export const VERSION = 1;

const LEASE_TRANSACTIONS = 100_000;
const MAX_ENTRIES = 20_000;
const MAX_KEYS = 200_000;

export const DEFINER = 'SECURITY DEFINER SET search_path = pg_catalog, pg_temp';
export const LEASE = "pg_sequence_last_value(to_regclass('method_cache.lease'))";

/** The log's size swings too fast for its statistics, so the plans are fixed. */
const SETTINGS = `${DEFINER} SET lock_timeout = '2s'
SET enable_seqscan = off SET enable_bitmapscan = off SET jit = off SET plan_cache_mode = force_generic_plan`;

/** Differs after a restart, a failover, a restore, a copy of the database, and a TRUNCATE of the log. */
const ORIGIN = `concat_ws(' ', extract(epoch FROM pg_postmaster_start_time()), current_database(),
    pg_relation_filepath('method_cache.log'), pg_relation_filenode('method_cache.lease'))`;

const NEXT_ID = 'pg_snapshot_xmax(pg_current_snapshot())::text::int8';

/** The entry of transaction 0 is never pruned, so it shows that nobody has emptied the log. */
const INTACT_STATE = `SELECT * INTO state FROM method_cache.state s
  WHERE s.origin = ${ORIGIN}
    AND s.logged_until <= ${LEASE} AND EXISTS (SELECT FROM method_cache.log WHERE xid = '0')`;

const endedBetween = (from: string, to: string): string =>
  `ARRAY(SELECT id FROM pg_snapshot_xip(${from}) id WHERE pg_visible_in_snapshot(id, ${to}))`;

const TABLES = `CREATE UNLOGGED TABLE IF NOT EXISTS method_cache.log (xid xid8 NOT NULL, relation oid NOT NULL, keys text[])
  WITH (vacuum_truncate = false);
IF to_regclass('method_cache.log_xid') IS NULL THEN CREATE INDEX log_xid ON method_cache.log (xid); END IF;
CREATE SEQUENCE IF NOT EXISTS method_cache.lease OWNED BY method_cache.log.xid;
CREATE UNLOGGED TABLE IF NOT EXISTS method_cache.state (
  epoch uuid PRIMARY KEY,
  origin text NOT NULL,
  -- Transactions outside this range may have logged nothing.
  logged_from int8 NOT NULL,
  logged_until int8 NOT NULL,
  -- What had ended by "pruned" is deleted, and what had ended by "marked" goes next.
  pruned pg_snapshot NOT NULL,
  marked pg_snapshot NOT NULL,
  marked_at timestamptz NOT NULL
);`;

const RENEW = `CREATE OR REPLACE FUNCTION method_cache.renew() RETURNS void LANGUAGE plpgsql ${SETTINGS} AS $renew$
DECLARE
  state record;
  is_intact boolean;
  until int8;
  own int8;
BEGIN
  IF pg_current_xact_id_if_assigned() IS NOT NULL OR current_setting('transaction_isolation') <> 'read committed' THEN
    RAISE 'Read the changes in a READ COMMITTED transaction of their own.';
  END IF;
  LOCK method_cache.state IN EXCLUSIVE MODE;
  PERFORM set_config('synchronous_commit', 'off', true);
  ${INTACT_STATE};
  is_intact := FOUND;
  until := setval('method_cache.lease', greatest(${NEXT_ID} + ${LEASE_TRANSACTIONS}, state.logged_until));
  -- Taken after setval, so that whoever saw the old lease has a lower id.
  own := pg_current_xact_id()::text::int8;
  IF is_intact THEN
    UPDATE method_cache.state
    SET logged_from = CASE WHEN own > logged_until THEN own ELSE logged_from END, logged_until = until;
  ELSE
    DELETE FROM method_cache.state;
    DELETE FROM method_cache.log;
    INSERT INTO method_cache.log VALUES ('0', 0, NULL);
    INSERT INTO method_cache.state
    VALUES (gen_random_uuid(), ${ORIGIN}, own, until, '1:1:', pg_current_snapshot(), clock_timestamp());
  END IF;
END
$renew$;`;

const CHANGES = `CREATE OR REPLACE FUNCTION method_cache.changes(since_epoch text, since pg_snapshot) RETURNS text
LANGUAGE plpgsql ${SETTINGS} AS $changes$
DECLARE
  state record;
  answer text;
BEGIN
  ${INTACT_STATE};
  IF NOT FOUND OR ${NEXT_ID} > state.logged_until - ${LEASE_TRANSACTIONS / 2} THEN
    PERFORM method_cache.renew();
  END IF;
  -- One statement, so that the position, the state and the entries are of one snapshot.
  WITH moment AS MATERIALIZED (
    SELECT taken, pg_snapshot_xmax(since) AS low, pg_snapshot_xmax(taken) AS high,
      ${endedBetween('since', 'taken')} AS ended
    FROM pg_current_snapshot() taken
  ), entries AS MATERIALIZED (
    SELECT e.* FROM moment m, LATERAL (
      SELECT * FROM method_cache.log WHERE xid = ANY (m.ended)
      UNION ALL
      SELECT * FROM method_cache.log WHERE xid >= m.low AND xid < m.high
    ) e LIMIT ${MAX_ENTRIES + 1}
  )
  SELECT json_build_array(s.epoch::text || '/' || m.taken::text, CASE
    WHEN since IS NULL OR since_epoch IS DISTINCT FROM s.epoch::text OR m.low > m.high THEN NULL
    WHEN m.low < pg_snapshot_xmax(s.pruned) OR cardinality(${endedBetween('since', 's.pruned')}) > 0 THEN NULL
    WHEN m.high::text::int8 > s.logged_until OR s.logged_from::text::xid8 > ANY (m.ended) THEN NULL
    WHEN m.low < m.high AND m.low < s.logged_from::text::xid8 THEN NULL
    WHEN (SELECT count(*) > ${MAX_ENTRIES} OR sum(cardinality(keys)) > ${MAX_KEYS} FROM entries) THEN NULL
    ELSE (SELECT coalesce(json_agg(json_build_array(xid::text, relation::int8, keys)), '[]') FROM entries)
  END)::text INTO STRICT answer FROM moment m, method_cache.state s;
  RETURN answer;
END
$changes$;`;

const PRUNE = `CREATE OR REPLACE FUNCTION method_cache.prune() RETURNS void LANGUAGE plpgsql ${SETTINGS} AS $prune$
DECLARE
  state record;
BEGIN
  IF NOT pg_try_advisory_xact_lock(1835360360, 2) THEN RETURN; END IF;
  ${INTACT_STATE};
  IF NOT FOUND OR abs(extract(epoch FROM clock_timestamp() - state.marked_at)) < 30 THEN RETURN; END IF;
  PERFORM set_config('synchronous_commit', 'off', true);
  DELETE FROM method_cache.log WHERE xid = ANY (${endedBetween('state.pruned', 'state.marked')});
  DELETE FROM method_cache.log
  WHERE xid >= pg_snapshot_xmax(state.pruned) AND xid < pg_snapshot_xmax(state.marked)
    AND pg_visible_in_snapshot(xid, state.marked);
  UPDATE method_cache.state s SET pruned = marked, marked = pg_current_snapshot(), marked_at = clock_timestamp()
  WHERE s.epoch = state.epoch;
END
$prune$;`;

/** Undoes default privileges too: a role that could put a trigger on the log would run code with our rights. */
export const REVOKE_RIGHTS = `FOR command IN
  SELECT format('REVOKE ALL ON TABLE %s FROM %s', c.oid::regclass, coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC'))
  FROM pg_class c, aclexplode(c.relacl) a
  WHERE c.relnamespace = 'method_cache'::regnamespace AND a.grantee <> c.relowner
  UNION
  SELECT format('REVOKE ALL ON FUNCTION %s FROM %s', p.oid::regprocedure, coalesce(nullif(a.grantee, 0)::regrole::text, 'PUBLIC'))
  FROM pg_proc p, aclexplode(coalesce(p.proacl, acldefault('f', p.proowner))) a
  WHERE p.pronamespace = 'method_cache'::regnamespace AND a.grantee <> p.proowner AND p.proname NOT IN ('changes', 'prune')
LOOP EXECUTE command; END LOOP;`;

const ownFunctions = (names: string): string => `FROM pg_catalog.pg_proc p
  JOIN pg_catalog.pg_namespace n ON n.oid = p.pronamespace WHERE n.nspname = 'method_cache' AND p.proname IN (${names})`;

/** Read from the catalog, so that it needs no rights and runs nobody's code. */
export const INSTALLED_VERSION = `(SELECT max(substring(p.prosrc FROM '^SELECT ([0-9]{1,9})$')::int4) ${ownFunctions("'installed_version'")})`;

export const IS_COMPLETE = `((SELECT count(*) ${ownFunctions("'installed_version', 'renew', 'changes', 'prune'")}) = 4
  AND (SELECT count(*) FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
    WHERE n.nspname = 'method_cache' AND c.relname IN ('log', 'log_xid', 'lease', 'state')) = 4)`;

/** USAGE on the schema is the one right that a reader needs: `changes` and `prune` are open to whoever has it. */
export const CREATE_SCHEMA = `IF to_regnamespace('method_cache') IS NULL THEN CREATE SCHEMA method_cache; END IF;
IF NOT ${IS_COMPLETE} THEN
${TABLES}
${RENEW}
${CHANGES}
${PRUNE}
CREATE OR REPLACE FUNCTION method_cache.installed_version() RETURNS int4 LANGUAGE sql AS 'SELECT ${VERSION}';
GRANT EXECUTE ON FUNCTION method_cache.changes, method_cache.prune TO PUBLIC;
${REVOKE_RIGHTS}
END IF;`;
