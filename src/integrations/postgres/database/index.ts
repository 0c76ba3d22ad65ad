export { prune, readChanges, type Change, type Changes } from './changes.js';
export { install, uninstall, writeMigration } from './install.js';
export { covers } from './position.js';
export { readStatus, type Status } from './status.js';
export { readWatched, type Watched } from './watched.js';
