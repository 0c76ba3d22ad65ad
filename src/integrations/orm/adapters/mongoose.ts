import type { AsyncLocalStorage } from 'node:async_hooks';
import type { OrmAdapter } from '../adapter.js';
import { fieldOf, wrapMethod } from '../wrap-method.js';
import { mongooseDocuments } from './mongoose-documents.js';
import { followSession, type Session } from './mongoose-sessions.js';

interface Connection {
  readonly base: {
    readonly version: string;
    readonly transactionAsyncLocalStorage?: AsyncLocalStorage<unknown>;
  };
  readonly client?: object | null;
  on(event: string, listener: () => void): unknown;
}

const isConnection = (value: unknown): value is Connection =>
  Array.isArray(fieldOf(value, 'otherDbs')) && typeof fieldOf(value, 'useDb') === 'function';

/** The connections that `useDb()` makes share the driver's client of the first, and so its sessions. */
function firstOf(connection: Connection): Connection {
  const parent = fieldOf(connection, '_parent');
  return isConnection(parent) ? firstOf(parent) : connection;
}

export const mongooseAdapter: OrmAdapter<Connection> = {
  name: 'Mongoose',
  package: 'mongoose',
  versions: ['9'],

  /** A connection, a model, or Mongoose itself, which `mongoose.connect()` resolves to. */
  clientOf(provided) {
    const ofModel = typeof provided === 'function' ? fieldOf(provided, 'db') : undefined;
    const ofMongoose = fieldOf(fieldOf(provided, 'connections'), 0);
    const connection = [provided, ofModel, ofMongoose].find(isConnection);
    return connection && firstOf(connection);
  },

  versionOf: ({ base }) => base.version,

  adapt(connection, host) {
    // Every form of transaction starts with a session of the driver's client, which each opening makes anew.
    const followSessions = (): void => {
      if (!connection.client) return;
      wrapMethod(
        connection.client,
        'startSession',
        (startSession) =>
          function (...args) {
            const session = startSession.apply(this, args) as Session;
            if (session.explicit) followSession(session, host);
            return session;
          },
      );
    };
    followSessions();
    connection.on('connected', followSessions);
    host.recognize(mongooseDocuments());
    host.aroundBackground(
      (load) => connection.base.transactionAsyncLocalStorage?.run(undefined, load) ?? load(),
    );
  },
};
