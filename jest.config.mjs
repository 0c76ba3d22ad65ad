import { availableParallelism } from 'node:os';

/**
 * The suites of `npm run test:long`. They keep several processes busy or wait out real timeouts, so they
 * take long, and side by side they could miss their deadlines.
 */
export const LONG_SUITES = [
  'test/contract/cluster.spec.ts',
  'test/eviction/heap-pressure.spec.ts',
  'test/faults/*.spec.ts',
  'test/history/*.spec.ts',
  'test/processes/*.spec.ts',
  'test/sample-app/*.spec.ts',
];

const cores = availableParallelism();

export default {
  testEnvironment: '<rootDir>/test/support/environment.cjs',
  roots: ['<rootDir>/test', '<rootDir>/src'],
  testMatch: ['**/*.spec.ts', ...LONG_SUITES.map((glob) => `!**/${glob}`)],
  // These need Chromium or MongoDB: `npm run test:browser` and `npm run test:mongodb` run them.
  testPathIgnorePatterns: ['/node_modules/', '\\.browser\\.spec\\.ts$', '/test/orm/mongodb/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-method-cache$': '<rootDir>/src/index.ts',
    '^nestjs-method-cache/(.*)$': '<rootDir>/src/integrations/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  testSequencer: '<rootDir>/test/support/sequencer.cjs',
  globalSetup: '<rootDir>/scripts/redis/global-setup.cjs',
  setupFiles: ['reflect-metadata'],
  // jest leaves one core free, which on two cores is half the machine. More workers than cores miss deadlines.
  maxWorkers: cores > 2 ? cores - 1 : cores,
  testTimeout: 30_000,
};
