import type { Queryable } from '../queryable.js';
import type { Selection } from '../selection.js';
import { describeNewer } from './install.js';
import { isCarriedOut, plan } from './plan.js';
import { VERSION } from './schema-sql.js';
import { displayName, readSurvey, type Table } from './survey.js';
import { watchedIn } from './watched.js';

export interface Status {
  /** Undefined if the install is missing or incomplete. */
  version: number | undefined;
  watched: { table: string; columns: readonly string[] }[];
  /** Selected, but not watched. */
  unwatched: { table: string; reason: string }[];
  /** Whether an install would change nothing. */
  isCurrent: boolean;
}

function reasonFor(table: Table): string {
  if (table.logged) return 'its parent is not watched';
  return table.stamp ? 'a trigger is missing or not always enabled' : 'it has no trigger';
}

export async function readStatus(db: Queryable, selection: Selection): Promise<Status> {
  const survey = await readSurvey(db);
  if (survey.version !== null && survey.version > VERSION) throw new Error(describeNewer(survey.version));
  const tables = watchedIn(survey)?.tables;
  const intents = plan(survey, selection);
  const isCurrent = tables !== undefined && intents.every(isCarriedOut);
  const status: Status = { version: tables && VERSION, watched: [], unwatched: [], isCurrent };
  for (const { table, columns, obstacle } of intents) {
    const logged = tables?.get(table.oid);
    if (logged) status.watched.push({ table: displayName(table), columns: logged });
    else if (obstacle ?? columns) {
      const reason = obstacle ?? (tables ? reasonFor(table) : 'the install is missing');
      status.unwatched.push({ table: displayName(table), reason });
    }
  }
  return status;
}
