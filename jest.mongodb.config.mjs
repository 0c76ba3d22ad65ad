import config from './jest.config.mjs';

export default {
  ...config,
  testMatch: ['**/test/orm/mongodb/**/*.spec.ts'],
  testPathIgnorePatterns: ['/node_modules/'],
  globalSetup: '<rootDir>/scripts/mongodb/global-setup.cjs',
  globalTeardown: '<rootDir>/scripts/mongodb/global-teardown.cjs',
  // The files share one server, and some make its commands fail.
  maxWorkers: 1,
};
