import type { NestInterceptor } from '@nestjs/common';
import type { ApplicationConfig } from '@nestjs/core';

/**
 * Hides a global interceptor from the HTTP routes, since Nest runs a route that has any through RxJS, which costs a
 * fast one a fifth of its rate. Call it while middleware is configured.
 *
 * Nest reads the global prefix and then builds all routes, in one synchronous run, and the interceptor is hidden for
 * that run alone. If something else reads the prefix first, the routes just keep it.
 */
export function keepOffRoutes(
  config: ApplicationConfig,
  interceptor: NestInterceptor,
  beforeRoutes: () => void,
): void {
  const getPrefix = config.getGlobalPrefix.bind(config);
  config.getGlobalPrefix = () => {
    config.getGlobalPrefix = getPrefix;
    beforeRoutes();
    const getAll = config.getGlobalInterceptors.bind(config);
    config.getGlobalInterceptors = () => getAll().filter((other) => other !== interceptor);
    void Promise.resolve().then(() => (config.getGlobalInterceptors = getAll));
    return getPrefix();
  };
}
