export { CacheTelemetryModule, type CacheTelemetryOptions } from './cache-telemetry.module.js';
