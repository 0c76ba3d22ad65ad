import { dollarQuoted } from './quoting.js';
import { INSTALLED_VERSION, VERSION } from './schema-sql.js';

/** Longer than the second after which autovacuum gives way. Writers queue behind us for this long at most. */
export const LOCK_TIMEOUT_MS = 1500;

/**
 * Makes one statement of PL/pgSQL that changes the install. Steps take turns, so each must check that it is still
 * needed. A step acts as the schema's owner, so that a mightier role lends it no rights, and it puts back the settings
 * that it changed, since it may be part of a user's migration.
 */
export function step(code: string, lockTimeoutMs = LOCK_TIMEOUT_MS): string {
  return `DO ${dollarQuoted(`DECLARE
  command text;
  schema_owner name;
  old_path text := pg_catalog.current_setting('search_path');
  old_role text := pg_catalog.current_setting('role');
  old_timeout text := pg_catalog.current_setting('lock_timeout');
BEGIN
PERFORM pg_catalog.set_config('search_path', 'pg_catalog, pg_temp', true);
PERFORM set_config('lock_timeout', '30s', true);
PERFORM pg_advisory_xact_lock(1835360360, 1);
PERFORM set_config('lock_timeout', '${lockTimeoutMs}ms', true);
SELECT pg_get_userbyid(nspowner) INTO schema_owner FROM pg_namespace WHERE nspname = 'method_cache';
IF ${INSTALLED_VERSION} > ${VERSION} THEN
  RAISE 'a newer version of nestjs-method-cache has installed the schema method_cache';
ELSIF ${INSTALLED_VERSION} IS NULL AND EXISTS (
  SELECT FROM pg_depend WHERE refclassid = 'pg_namespace'::regclass AND classid <> 'pg_default_acl'::regclass
    AND refobjid = (SELECT oid FROM pg_namespace WHERE nspname = 'method_cache')
) THEN
  RAISE 'the schema method_cache holds objects that nestjs-method-cache did not install';
ELSIF NOT pg_has_role(schema_owner, 'MEMBER') THEN
  RAISE 'the schema method_cache belongs to the role %, so run this as that role', schema_owner;
ELSIF schema_owner <> current_user THEN
  PERFORM set_config('role', schema_owner, true);
END IF;
${code}
PERFORM set_config('role', old_role, true), set_config('lock_timeout', old_timeout, true);
PERFORM set_config('search_path', old_path, true);
END`)};`;
}
