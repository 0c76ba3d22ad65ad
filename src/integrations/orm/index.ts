export { CacheOrmModule } from './cache-orm.module.js';
