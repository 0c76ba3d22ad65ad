import config, { LONG_SUITES } from './jest.config.mjs';

export default { ...config, testMatch: LONG_SUITES.map((glob) => `**/${glob}`), maxWorkers: 1 };
