import type { RelationDefinition } from './definitions.js';
import type { TableRead } from './effects.js';
import { fieldOf, UNKNOWN_ROW } from './scope.js';
import type { Source } from './select.js';
import { KINDS } from './values.js';

/** One occurrence of a table, which reports the logged columns that restrict it. */
export function tableSource(
  { columns }: RelationDefinition,
  logged: readonly string[],
  report: (keys: TableRead['keys']) => void,
): Source {
  const fields = columns.map(({ name, type, isUnique }) => ({
    name,
    isUnique,
    column: { kind: KINDS.get(type ?? '') },
  }));
  return {
    row: { fields, isOpen: fields.length === 0 },
    holds: [],
    restrict: (facts) =>
      report(
        fields
          .toSorted((a, b) => Number(b.isUnique) - Number(a.isUnique))
          .flatMap(({ name, column }) => {
            const terms = facts.get(column);
            return terms && column.kind && logged.includes(name)
              ? [{ column: name, kind: column.kind, terms }]
              : [];
          }),
      ),
  };
}

/** Stands for whichever of some namesakes the search path picks. It has the columns that they all have. */
export function anyOf(sources: readonly Source[]): Source {
  const [first] = sources;
  if (!first) return { row: UNKNOWN_ROW, holds: [], restrict() {} };
  if (sources.length === 1) return first;
  const fields = first.row.fields.flatMap(({ name, column: { kind } }) => {
    const columns = sources.map(({ row }) => fieldOf(row, name));
    if (!columns.every((column) => column !== undefined)) return [];
    return [{ name, columns, column: columns.every((column) => column.kind === kind) ? { kind } : {} }];
  });
  const isAlike = ({ row }: Source): boolean =>
    !row.isOpen &&
    row.fields.length === fields.length &&
    row.fields.every(({ name }, at) => name === fields[at]?.name);
  return {
    row: { fields, isOpen: !sources.every(isAlike) },
    holds: [],
    restrict(known) {
      const facts = new Map(known);
      for (const { column, columns } of fields) {
        const terms = known.get(column);
        if (terms) for (const each of columns) facts.set(each, terms);
      }
      for (const source of sources) source.restrict(facts);
    },
  };
}
