import { parseArgs } from 'node:util';
import { Selection } from '../selection.js';
import { COMMANDS, type Command } from './commands.js';

export const USAGE = `Usage: nestjs-method-cache postgres <command> [options]

Commands:
  install    Creates or updates the schema method_cache and the triggers.
  uninstall  Removes them.
  status     Lists the watched tables, and those that lack a trigger. Fails if an install is due.
  sql        Prints the install as a migration, and changes nothing.

Options:
  --url <url>       The primary. Default: CACHE_POSTGRES_URL
  --tables <globs>  The tables to watch, with commas between. Default: CACHE_POSTGRES_TABLES, or all
  --ignore <globs>  The tables to leave out. Default: CACHE_POSTGRES_IGNORE, or none
  --help`;

export type Environment = Readonly<Record<string, string | undefined>>;

/** Its message never repeats an argument, which could be a URL with a password. */
export class UsageError extends Error {}

const OPTIONS = {
  url: { type: 'string' },
  tables: { type: 'string', multiple: true },
  ignore: { type: 'string', multiple: true },
  help: { type: 'boolean', short: 'h' },
} as const;

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch {
    throw new UsageError('An option is unknown, or lacks its value.');
  }
}

const globsOf = (lists: string[] | string | undefined): string[] =>
  [lists ?? []]
    .flat()
    .flatMap((list) => list.split(',').map((glob) => glob.trim()))
    .filter(Boolean);

export function readArguments(
  args: string[],
  environment: Environment,
): { command: Command; url: string; selection: Selection } | 'help' {
  const { values, positionals } = parse(args);
  if (values.help) return 'help';
  const [group, name = '', ...rest] = positionals;
  const command = COMMANDS.get(name);
  if (group !== 'postgres' || !command || rest.length > 0)
    throw new UsageError('Name one of these commands.');

  const url = (values.url ?? environment.CACHE_POSTGRES_URL)?.trim();
  if (!url) throw new UsageError('Name the database: set CACHE_POSTGRES_URL, or pass --url.');
  if (!/^(?:postgres|postgresql|socket):\/|^\//.test(url)) {
    throw new UsageError('The URL is not valid: write it as postgres://user:password@host:5432/database.');
  }
  const tables = globsOf(values.tables ?? environment.CACHE_POSTGRES_TABLES);
  const ignore = globsOf(values.ignore ?? environment.CACHE_POSTGRES_IGNORE);
  return { command, url, selection: new Selection(tables, ignore) };
}
