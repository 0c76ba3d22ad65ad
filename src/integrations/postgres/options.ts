import { anyText, flag as flagForm, list } from '../../module/env/value-forms.js';
import { configError, flag, isRecord, listOf, parseFields, within } from '../../cache/index.js';
import { groupVariables } from '../../module/env/group-variables.js';
import type { VariableTable } from '../../module/env/variables.js';
import { Selection } from './selection.js';

/** The options of `CachePostgresModule`. What they leave out comes from the environment. */
export interface CachePostgresOptions {
  /** The primary's URL, or the config of a `pg` client. @defaultValue `CACHE_POSTGRES_URL` */
  url?: string | object;
  /** Creates or updates our schema and triggers, at boot and for new tables. @defaultValue `false` */
  install?: boolean;
  /** Globs of the tables to watch, as `name` or `schema.name`. @defaultValue all */
  tables?: readonly string[];
  /** Globs of the tables and functions whose changes may wait for expiry. @defaultValue none */
  ignore?: readonly string[];
}

export interface PostgresConfig {
  readonly client: object;
  readonly install: boolean;
  readonly selection: Selection;
}

const URL_FIX = 'use a URL such as postgres://user:password@host:5432/database';

const isUrl = (text: string): boolean => /^(?:postgres|postgresql|socket):\/|^\//.test(text);

const VARIABLES: VariableTable<CachePostgresOptions> = {
  url: ['POSTGRES_URL', anyText],
  install: ['POSTGRES_INSTALL', flagForm],
  tables: ['POSTGRES_TABLES', list],
  ignore: ['POSTGRES_IGNORE', list],
};

const globs = listOf<string>(
  (item) => typeof item === 'string' && item !== '',
  "use a list of globs, such as ['audit_*']",
);

/** The URL is checked apart, since a parser's message would quote its password. */
const FIELDS = { url: (value: unknown) => value, install: flag, tables: globs, ignore: globs };

/** @throws `CACHE_CONFIG` with every mistake. */
export function resolvePostgresConfig(options: unknown): PostgresConfig {
  const findings = { problems: [] as string[], warnings: [] };
  const report = within('CachePostgresModule', (problem) => findings.problems.push(problem));
  // `CacheModule` has reported what is wrong with the other variables.
  const { module } = groupVariables(process.env, [], findings);
  findings.problems.length = 0;
  const {
    url,
    install = false,
    tables,
    ignore,
  } = { ...module.readAll(VARIABLES), ...parseFields(options, FIELDS, report) };
  if (url === undefined) report('it needs the database: set CACHE_POSTGRES_URL, or `url` in forRoot.');
  else if (typeof url === 'string' ? !isUrl(url) : !isRecord(url))
    report(`\`url\` (CACHE_POSTGRES_URL) is not valid: ${URL_FIX}, or the config of a pg client.`);
  if (findings.problems.length > 0) throw configError(findings.problems);
  const client = typeof url === 'string' ? { connectionString: url } : (url as object);
  return { client, install, selection: new Selection(tables, ignore) };
}
