import { drizzleAdapter } from '../../orm/adapters/drizzle.js';
import { prismaAdapter } from '../../orm/adapters/prisma.js';
import { sequelizeAdapter } from '../../orm/adapters/sequelize.js';
import { typeormAdapter } from '../../orm/adapters/typeorm.js';
import { fieldOf, type Method, wrapMethod } from '../../orm/wrap-method.js';

/** `what` names the client and its driver, and `fix` is a sentence. */
export type ReportUnseen = (what: string, fix: string) => void;

const NOT_NATIVE = "Use pg's JavaScript client.";
const ENTITY_KIND = Symbol.for('drizzle:entityKind');

/** The drivers' clients beneath Drizzle databases, which need no report of their own. */
const beneathDrizzle = new WeakSet<object>();

const at = (value: unknown, ...path: PropertyKey[]): unknown => path.reduce(fieldOf, value);

const isNativeClient = (client: unknown): boolean =>
  Boolean(fieldOf(client, '_hasActiveQuery') && fieldOf(client, '_pulseQueryQueue'));

/** Takes a client, a pool or the module. */
const isNative = (pg: unknown): boolean =>
  isNativeClient(pg) || isNativeClient(at(pg, 'Client', 'prototype'));

function checkPrisma(client: object, report: ReportUnseen): void {
  if (!/^(postgres|cockroach)/.test(String(fieldOf(client, '_activeProvider')))) return;
  const adapter = at(client, '_engineConfig', 'adapter', 'adapterName') as string | undefined;
  // The native engine calls a driver adapter from a thread of its own, outside the caller's async context.
  if (at(client, '_engine', 'name') !== 'ClientEngine')
    report(
      "a Prisma client on Prisma's native engine",
      'Generate it with `engineType = "client"`, and give it @prisma/adapter-pg.',
    );
  else if (adapter !== '@prisma/adapter-pg')
    report(`a Prisma client on ${adapter ?? 'Accelerate'}`, 'Give it @prisma/adapter-pg.');
}

function checkDrizzle(session: object, report: ReportUnseen): void {
  const kind = String(at(session, 'constructor', ENTITY_KIND));
  const client = fieldOf(session, 'client');
  if (client) beneathDrizzle.add(client);
  const fix = 'Use drizzle-orm/node-postgres.';
  if (kind === 'PostgresJsSession') report('a Drizzle database on postgres.js', fix);
  else if (/^(Neon|VercelPg)/.test(kind)) report(`a Drizzle database with a ${kind}`, fix);
  else if (isNative(client)) report('a Drizzle database on pg-native', NOT_NATIVE);
}

/** Kysely keeps its driver private, so the first connection tells. */
function checkKysely(kysely: { getExecutor(): object }, report: ReportUnseen): void {
  const executor = kysely.getExecutor();
  let isChecked = false;
  const wrap = (original: Method<object>): Method<object> =>
    function (...args) {
      if (isChecked) return original.apply(this, args);
      const [consumer, ...rest] = args as [(connection: object) => unknown];
      const check = (connection: object): unknown => {
        isChecked = true;
        if (/^PostgresJs/i.test(connection.constructor.name))
          report('a Kysely instance on postgres.js', "Use Kysely's PostgresDialect.");
        return consumer(connection);
      };
      return original.call(this, check, ...rest);
    };
  wrapMethod(executor, 'provideConnection', wrap);
}

/** Reports the client that `provided` is or belongs to, if it reaches PostgreSQL other than through `pg`. */
export function checkDriver(provided: object, report: ReportUnseen): void {
  if (beneathDrizzle.has(provided)) return;
  if (fieldOf(provided, 'PostgresError') && fieldOf(provided, 'unsafe'))
    return report('a postgres.js client', 'Use pg.');
  if (isNative(provided)) return report('a pg-native client', NOT_NATIVE);
  if (fieldOf(provided, 'getExecutor') && fieldOf(provided, 'selectFrom'))
    return checkKysely(provided as { getExecutor(): object }, report);

  const prisma = prismaAdapter.clientOf(provided);
  if (prisma) return checkPrisma(prisma, report);
  const drizzle = drizzleAdapter.clientOf(provided);
  if (drizzle) return checkDrizzle(drizzle.session, report);
  const typeorm = typeormAdapter.clientOf(provided);
  if (typeorm && isNative(at(typeorm, 'driver', 'postgres')))
    report('a TypeORM data source on pg-native', 'Remove pg-native, which TypeORM prefers.');
  const sequelize = sequelizeAdapter.clientOf(provided);
  if (sequelize && isNative(at(sequelize, 'connectionManager', 'lib')))
    report('a Sequelize instance on pg-native', 'Turn its `native` option off.');
}
