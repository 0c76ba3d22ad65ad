import { createRequire } from 'node:module';

/** Resolves as the library itself does, which gives the built package and its own Nest and ioredis. */
export const requireFromRoot = createRequire(new URL('../../package.json', import.meta.url));
