import type { Queryable } from '../queryable.js';
import type { Selection } from '../selection.js';
import { isCarriedOut, plan, type Intent } from './plan.js';
import { CREATE_SCHEMA, VERSION } from './schema-sql.js';
import { LOCK_TIMEOUT_MS, step } from './step.js';
import { displayName, quotedName, readSurvey } from './survey.js';
import { runReadCommitted } from './transaction.js';
import { createFunction, createTriggers, DROP_UNUSED_FUNCTIONS, dropTriggers } from './trigger-sql.js';

const LOCK_NOT_AVAILABLE = '55P03';
/** After one table was busy, so that a long migration doesn't cost the full timeout for each of its tables. */
const SHORT_LOCK_TIMEOUT_MS = 100;

export const describeNewer = (version: number): string =>
  `The schema method_cache is of version ${version}, and this release knows version ${VERSION}, so it is left alone. Update nestjs-method-cache.`;

const codeOf = ({ table, columns }: Intent): string =>
  columns
    ? `${createFunction(columns)}\n${createTriggers(quotedName(table), columns)}`
    : dropTriggers(quotedName(table));

/**
 * Creates or updates the schema and the triggers, and names the tables for which it could not. Each table has a
 * transaction of its own, so we never hold one table while waiting for another.
 */
export async function install(db: Queryable, selection: Selection): Promise<{ problems: string[] }> {
  const survey = await readSurvey(db);
  if (survey.version !== null && survey.version > VERSION)
    return { problems: [describeNewer(survey.version)] };
  if (!survey.isComplete) await runReadCommitted(db, step(CREATE_SCHEMA));

  const intents = plan(survey, selection);
  const problems = intents.flatMap(({ table, obstacle }) =>
    obstacle ? [`${displayName(table)} is not watched, since ${obstacle}.`] : [],
  );
  let lockTimeoutMs = LOCK_TIMEOUT_MS;
  async function attempt(code: string, failure: string): Promise<void> {
    try {
      await runReadCommitted(db, step(code, lockTimeoutMs));
    } catch (error) {
      // Only the server's own errors have a severity. After any other, the connection is of no more use.
      const {
        severity,
        code: state,
        message,
      } = error as { severity?: string; code?: string; message: string };
      if (!severity) throw error;
      const isBusy = state === LOCK_NOT_AVAILABLE;
      if (isBusy) lockTimeoutMs = SHORT_LOCK_TIMEOUT_MS;
      problems.push(
        `${failure}: ${isBusy ? 'another transaction holds a lock. Run the install again' : message}.`,
      );
    }
  }

  const pending = intents.filter((intent) => !isCarriedOut(intent));
  for (const intent of pending) {
    const verb = intent.columns ? 'installed' : 'removed';
    await attempt(codeOf(intent), `The triggers of ${displayName(intent.table)} were not ${verb}`);
  }
  if (survey.hasUnusedFunctions || pending.length > 0) {
    await attempt(DROP_UNUSED_FUNCTIONS, 'Unused trigger functions were not removed');
  }
  return { problems };
}

/** Removes the triggers and the schema. If a table stays busy it rejects, and a second run does the rest. */
export async function uninstall(db: Queryable): Promise<void> {
  const { version, tables } = await readSurvey(db);
  if (version !== null && version > VERSION) throw new Error(describeNewer(version));
  for (const table of tables.values()) {
    // The triggers of a table that has changed hands go with their function.
    if (!table.stamp || !table.isOwned) continue;
    await runReadCommitted(db, step(dropTriggers(quotedName(table)))).catch(
      (error: Error & { code?: string }) => {
        if (error.code !== LOCK_NOT_AVAILABLE) throw error;
        throw new Error(
          `Another transaction holds a lock on ${displayName(table)}. Run the uninstall again.`,
        );
      },
    );
  }
  await runReadCommitted(db, step('DROP SCHEMA IF EXISTS method_cache CASCADE;'));
}

/** SQL that does what `install` does, in any database with these tables, whatever it has installed already. */
export async function writeMigration(db: Queryable, selection: Selection): Promise<string> {
  const intents = plan(await readSurvey(db), selection);
  const functions = new Set(intents.flatMap(({ columns }) => (columns ? [createFunction(columns)] : [])));
  const triggers = intents.flatMap(({ table, columns }) => {
    if (columns) return [createTriggers(quotedName(table), columns)];
    return table.stamp ? [dropTriggers(quotedName(table))] : [];
  });
  const code = [CREATE_SCHEMA, ...functions, ...triggers, DROP_UNUSED_FUNCTIONS].join('\n\n');
  return `-- The change log and triggers of nestjs-method-cache, version ${VERSION}. It is safe to run twice.\n${step(code)}`;
}
