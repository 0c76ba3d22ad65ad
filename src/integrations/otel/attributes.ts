import type { Attributes } from '@opentelemetry/api';
import { CacheError, type CacheEvents } from '../../cache/index.js';

export function cacheAttributes({ area, name }: { area: string; name?: string | undefined }): Attributes {
  return name === undefined ? { 'cache.area': area } : { 'cache.area': area, 'cache.name': name };
}

/** An error's message is left out, since it often quotes the key. */
function typeOf(error: unknown): string {
  if (error instanceof CacheError) return error.code;
  const type: unknown = typeof error === 'object' ? error?.constructor : undefined;
  return (typeof type === 'function' && type.name) || '_OTHER';
}

export function loadAttributes(load: CacheEvents['load']): Attributes {
  const attributes = { ...cacheAttributes(load), 'cache.method': load.method };
  return load.failed ? { ...attributes, 'error.type': typeOf(load.error) } : attributes;
}
