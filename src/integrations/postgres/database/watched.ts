import type { Queryable } from '../queryable.js';
import { hashOf } from '../tags.js';
import { VERSION } from './schema-sql.js';
import { readSurvey, type Survey, type Table } from './survey.js';

export interface Watched {
  /** By oid, the columns whose values the triggers log. */
  tables: ReadonlyMap<number, readonly string[]>;
  /** Changes whenever one of our triggers does. */
  fingerprint: string;
}

/** A write through a parent fires only the parent's triggers, so a table is watched no better than its parents. */
function soundColumns(table: Table | undefined, survey: Survey): string[] | undefined {
  if (!table?.logged || table.isSubscribed) return undefined;
  let columns = table.logged.filter((column) => table.hashable.includes(column));
  for (const parent of table.parents) {
    const inherited = soundColumns(survey.tables.get(parent), survey);
    if (!inherited) return undefined;
    columns = columns.filter((column) => inherited.includes(column));
  }
  return columns;
}

export function watchedIn(survey: Survey): Watched | undefined {
  if (survey.version !== VERSION || !survey.isComplete) return undefined;
  const tables = new Map<number, string[]>();
  const stamps: unknown[] = [];
  for (const table of survey.tables.values()) {
    const columns = soundColumns(table, survey);
    if (columns) tables.set(table.oid, columns);
    if (table.stamp) stamps.push([table.stamp, columns]);
  }
  return { tables, fingerprint: hashOf(JSON.stringify(stamps)) };
}

/** Gives undefined unless the version that we can read is installed, and whole. */
export const readWatched = async (db: Queryable): Promise<Watched | undefined> =>
  watchedIn(await readSurvey(db));
