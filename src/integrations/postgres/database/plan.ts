import type { Selection } from '../selection.js';
import { ancestorsOf, displayName, type Survey, type Table } from './survey.js';

/** What should become of a table. One that isn't selected has neither `columns` nor `obstacle`. */
export interface Intent {
  table: Table;
  /** What its triggers should log. */
  columns?: string[];
  /** Why it can't have triggers. */
  obstacle?: string;
}

function obstacleTo(table: Table, relatives: readonly Table[], survey: Survey): string | undefined {
  if (table.isForeign) return 'it is a foreign table';
  if (table.isSubscribed) return 'a logical subscription writes to it, which fires no statement trigger';
  if (!table.isOwned) return 'the role that installs does not own it';
  // PostgreSQL fails a write that would put a foreign table's rows in a transition table.
  const foreign = relatives.find((other) => other.isForeign && ancestorsOf(other, survey).includes(table));
  return foreign && `its child ${displayName(foreign)} is a foreign table`;
}

/** A table's rows can be written through its ancestors and descendants, so those are selected with it. */
export function plan(survey: Survey, selection: Selection): Intent[] {
  const relatives = new Map([...survey.tables.values()].map((table) => [table, [table]]));
  for (const table of survey.tables.values()) {
    for (const ancestor of ancestorsOf(table, survey)) {
      relatives.get(table)?.push(ancestor);
      relatives.get(ancestor)?.push(table);
    }
  }
  return [...relatives].map(([table, line]) => {
    const isSelected = line.some(({ schema, name }) => selection.watches(schema, name));
    if (!isSelected || selection.ignores(table.schema, table.name)) return { table };
    const obstacle = obstacleTo(table, line, survey);
    if (obstacle) return { table, obstacle };
    const indexed = new Set(line.flatMap((relative) => relative.indexed));
    return { table, columns: table.hashable.filter((column) => indexed.has(column)).sort() };
  });
}

export const isCarriedOut = ({ table, columns }: Intent): boolean =>
  columns ? JSON.stringify(table.logged) === JSON.stringify(columns) : table.stamp === null;
