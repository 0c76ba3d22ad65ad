export default {
  testEnvironment: 'node',
  roots: ['<rootDir>/test', '<rootDir>/src'],
  testMatch: ['**/*.spec.ts'],
  // These need Chromium: `npm run test:browser` runs them.
  testPathIgnorePatterns: ['/node_modules/', '\\.browser\\.spec\\.ts$'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: 'test/tsconfig.json' }] },
  moduleNameMapper: {
    '^nestjs-method-cache$': '<rootDir>/src/index.ts',
    '^nestjs-method-cache/(.*)$': '<rootDir>/src/integrations/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  globalSetup: '<rootDir>/scripts/redis/global-setup.cjs',
  setupFiles: ['reflect-metadata'],
  testTimeout: 30_000,
};
