import * as os from 'node:os';

/** The server that `jest.mongodb.config.mjs` starts. */
export const MONGODB_URL = process.env.TEST_MONGODB_URL;

/** Without this the driver loads `os` with `import()`, which fails inside jest, and it never connects. */
export const MONGODB_OPTIONS = { runtimeAdapters: { os } };
