import { runInThisContext } from 'node:vm';

// postgres.js is an ES module, which jest can't require. Node's own `require`, from outside the sandbox, can.
const requireInNode = runInThisContext('process').getBuiltinModule('module').createRequire(__filename);
jest.doMock('postgres', () => requireInNode('postgres').default);

export const overPostgresJs: (url: string) => any = jest.requireActual('drizzle-orm/postgres-js').drizzle;
