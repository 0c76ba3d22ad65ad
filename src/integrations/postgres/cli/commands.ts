import { install, readStatus, uninstall, writeMigration, type Status } from '../database/index.js';
import type { Queryable } from '../queryable.js';
import type { Selection } from '../selection.js';

/** Any problem makes the command fail. */
export type Command = (
  db: Queryable,
  selection: Selection,
) => Promise<{ lines: string[]; problems: string[] }>;

const section = (title: string, items: string[]): string[] =>
  items.length > 0 ? [`${title} (${items.length}):`, ...items.map((item) => `  ${item}`)] : [];

const describe = ({ version, watched, unwatched }: Status): string[] => [
  version === undefined ? 'Not installed.' : `Version ${version} is installed.`,
  ...section(
    'Watched',
    watched.map(
      ({ table, columns }) => `${table}: ${columns.length > 0 ? `by ${columns.join(', ')}` : 'as a whole'}`,
    ),
  ),
  ...section(
    'Not watched',
    unwatched.map(({ table, reason }) => `${table}: ${reason}`),
  ),
];

const showStatus: Command = async (db, selection) => {
  const status = await readStatus(db, selection);
  const problems = status.isCurrent
    ? []
    : ['An install is due. Run `npx nestjs-method-cache postgres install`.'];
  return { lines: describe(status), problems };
};

/** A table that can never be watched is listed, but doesn't fail a deployment. */
const runInstall: Command = async (db, selection) => {
  const { problems } = await install(db, selection);
  const status = await readStatus(db, selection);
  return { lines: describe(status), problems: status.isCurrent ? [] : problems };
};

const runUninstall: Command = async (db) => {
  await uninstall(db);
  return { lines: ['Uninstalled.'], problems: [] };
};

const printSql: Command = async (db, selection) => ({
  lines: [await writeMigration(db, selection)],
  problems: [],
});

export const COMMANDS: ReadonlyMap<string, Command> = new Map([
  ['install', runInstall],
  ['uninstall', runUninstall],
  ['status', showStatus],
  ['sql', printSql],
]);
