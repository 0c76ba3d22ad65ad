import type { Node, RangeVar } from 'libpg-query';

/** They read and change no table. */
export const INERT = new Set([
  'TransactionStmt',
  'VariableSetStmt',
  'VariableShowStmt',
  'ConstraintsSetStmt',
  'DiscardStmt',
  'DeallocateStmt',
  'ClosePortalStmt',
  'PrepareStmt',
]);

/** They change no table, but a hit would skip what they do. */
export const NOT_WRITING = new Set([
  'FetchStmt',
  'LockStmt',
  'NotifyStmt',
  'ListenStmt',
  'UnlistenStmt',
  'VacuumStmt',
  'CheckPointStmt',
]);

const COMMANDS: Record<string, string> = {
  ExecuteStmt: 'EXECUTE',
  FetchStmt: 'FETCH',
  CallStmt: 'CALL',
  DoStmt: 'DO',
  LockStmt: 'LOCK',
  NotifyStmt: 'NOTIFY',
  ExplainStmt: 'EXPLAIN',
  CopyStmt: 'COPY',
  DeclareCursorStmt: 'DECLARE',
  TransactionStmt: 'COMMIT PREPARED',
};

export const commandObstacle = (type: string): string =>
  `it runs ${COMMANDS[type] ?? 'a command that is not a query'}, whose reads and effects can't be followed: ` +
  'use a plain SELECT, or run it outside the cached method';

/** The temporary relation that a statement creates. */
export function temporaryOf(node: Node): string | undefined {
  let relation: RangeVar | undefined;
  if ('CreateStmt' in node) relation = node.CreateStmt.relation;
  else if ('CreateTableAsStmt' in node) relation = node.CreateTableAsStmt.into?.rel;
  else if ('ViewStmt' in node) relation = node.ViewStmt.view;
  else if ('SelectStmt' in node) relation = node.SelectStmt.intoClause?.rel;
  return relation?.relpersistence === 't' || relation?.schemaname === 'pg_temp'
    ? relation.relname
    : undefined;
}
