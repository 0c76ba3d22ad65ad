export { type Catalog, readCatalog } from './catalog.js';
export { readCatalogFingerprint } from './fingerprint.js';
export { loadParser } from './parser.js';
