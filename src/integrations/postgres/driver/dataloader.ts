export { watchDataLoader } from '../../orm/hidden-reads/data-loader.js';
