import type { CacheManagerOptions, Class } from '../cache/index.js';

/** The settings of `CacheModule`. Each falls back to its environment variable. */
export interface CacheModuleOptions extends CacheManagerOptions {
  /** Module classes or name globs. Only they, and the modules they import, cache. @defaultValue everything */
  basePackages?: readonly (Class | string)[];
  /** `'Class.method'` globs that select the methods that cache. @defaultValue everything */
  methods?: {
    /** Only methods that match one of these cache, such as `['Users.*']`. @defaultValue everything */
    include?: readonly string[];
    /** Methods that match one of these don't, even if `include` matches them. @defaultValue none */
    exclude?: readonly string[];
  };
  /** Opens a request scope for each HTTP request, GraphQL operation and message. @defaultValue `false` */
  requestCache?: boolean;
}
