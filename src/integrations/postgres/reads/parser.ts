import type { Node } from 'libpg-query';

let parser: typeof import('libpg-query') | undefined;

export async function loadParser(): Promise<void> {
  const loaded = await import('libpg-query');
  await loaded.loadModule();
  parser = loaded;
}

/** Undefined if the text doesn't parse. */
export function parse(text: string): Node[] | undefined {
  if (text === '') return [];
  try {
    return parser?.parseSync(text).stmts?.flatMap(({ stmt }) => stmt ?? []);
  } catch {
    return undefined;
  }
}

/** Visits each property of a tree, and goes into its value unless `visit` returns false. */
export function walk(tree: unknown, visit: (key: string, value: unknown) => boolean | void): void {
  if (Array.isArray(tree)) {
    for (const item of tree) walk(item, visit);
  } else if (typeof tree === 'object' && tree !== null) {
    for (const [key, value] of Object.entries(tree)) if (visit(key, value) !== false) walk(value, visit);
  }
}

export function contains(tree: unknown, ...keys: string[]): boolean {
  let isFound = false;
  walk(tree, (key) => !(isFound ||= keys.includes(key)));
  return isFound;
}

/** The parts of a dotted name. A star is an empty part. */
export const namesOf = (nodes: Node[] | undefined): string[] =>
  nodes?.map((node) => ('String' in node ? (node.String.sval ?? '') : '')) ?? [];

const STATEMENT_MODE = 0;
const EXPRESSION_MODE = 2;

/** The SQL within a PL/pgSQL function. Undefined if some of it is known only when it runs. */
export function parseProcedural(definition: string): Node[] | undefined {
  try {
    const tree = parser?.parsePlPgSQLSync(definition);
    if (
      !tree ||
      contains(tree, 'PLpgSQL_stmt_dynexecute', 'PLpgSQL_stmt_dynfors', 'dynquery', 'PLpgSQL_stmt_fetch')
    ) {
      return undefined;
    }
    const parts: (Node[] | undefined)[] = [];
    walk(tree, (key, value) => {
      if (key !== 'PLpgSQL_expr') return;
      const { query, parseMode = STATEMENT_MODE } = value as { query: string; parseMode?: number };
      if (parseMode === STATEMENT_MODE) parts.push(parse(query));
      else parts.push(parse(`SELECT ${parseMode === EXPRESSION_MODE ? query : assignmentAsList(query)}`));
    });
    return parts.every((part) => part !== undefined) ? parts.flat() : undefined;
  } catch {
    return undefined;
  }
}

/** Turns `target := value` into `target, value`. */
function assignmentAsList(assignment: string): string {
  const sign = parser?.scanSync(assignment).tokens.find(({ text }) => text === ':=' || text === '=');
  const bytes = Buffer.from(assignment);
  return `${bytes.toString('utf8', 0, sign?.start)}, ${bytes.toString('utf8', sign?.end)}`;
}
