import { requireFromRoot } from '../harness/root.mjs';

requireFromRoot('reflect-metadata');
const { Injectable, Module } = requireFromRoot('@nestjs/common');
const { NestFactory } = requireFromRoot('@nestjs/core');

/** Loaded on demand, so that the process of another build holds that one alone. */
export const currentBuild = () => requireFromRoot('nestjs-method-cache');

/** Does what TypeScript emits for a decorator on a method. */
export function decorate({ prototype }, method, decorator) {
  const descriptor = Object.getOwnPropertyDescriptor(prototype, method);
  Object.defineProperty(prototype, method, Reflect.decorate([decorator], prototype, method, descriptor));
}

export function bootApp(providers, cacheOptions, logger, { CacheModule } = currentBuild(), imports = []) {
  class AppModule {}
  for (const provider of providers) Injectable()(provider);
  Module({ imports: [CacheModule.forRoot(cacheOptions), ...imports], providers })(AppModule);
  return NestFactory.createApplicationContext(AppModule, { logger, abortOnError: false });
}
