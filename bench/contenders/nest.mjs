import { requireFromRoot } from '../harness/root.mjs';

requireFromRoot('reflect-metadata');
const { Injectable, Module } = requireFromRoot('@nestjs/common');
const { NestFactory } = requireFromRoot('@nestjs/core');

export const library = requireFromRoot('nestjs-method-cache');

/** Does what TypeScript emits for a decorator on a method. */
export function decorate({ prototype }, method, decorator) {
  const descriptor = Object.getOwnPropertyDescriptor(prototype, method);
  Object.defineProperty(prototype, method, Reflect.decorate([decorator], prototype, method, descriptor));
}

export function bootApp(providers, cacheOptions, logger) {
  class AppModule {}
  for (const provider of providers) Injectable()(provider);
  Module({ imports: [library.CacheModule.forRoot(cacheOptions)], providers })(AppModule);
  return NestFactory.createApplicationContext(AppModule, { logger, abortOnError: false });
}
