import { Global, Module } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { CacheError, CacheModule } from 'nestjs-method-cache';
import { recordingLogger } from '../support/app.js';

const open = [];

afterEach(() => Promise.all(open.splice(0).map((app) => app.close())));

export function closeAfterTest<T>(app: T): T {
  open.push(app);
  return app;
}

/** Compiles exactly the given module, with no `CacheModule` added, and leaves it uninitialised. */
export async function compile(metadata, customize = (builder) => builder) {
  const { logs, logger } = recordingLogger();
  const module = await customize(Test.createTestingModule(metadata).setLogger(logger)).compile();
  return { module, logs, get: (token) => module.get(token, { strict: false }) };
}

/** Compiles and initialises exactly the given module. */
export async function boot(metadata, customize = undefined) {
  const app = await compile(metadata, customize);
  closeAfterTest(await app.module.init());
  return app;
}

/** The mistakes that the failed boot of this app lists, one for each line. */
export async function mistakesOf(providers, options = {}, imports = []): Promise<string[]> {
  const error = await boot({ imports: [CacheModule.forRoot(options), ...imports], providers }).then(
    () => 'the app booted',
    (thrown) => thrown,
  );
  expect(error).toBeInstanceOf(CacheError);
  expect(error.code).toBe('CACHE_CONFIG');
  return error.message.split('\n  - ').slice(1);
}

/** A module class with this name. */
export function moduleOf(name: string, { global = false, ...metadata }: any) {
  const type = { [name]: class {} }[name];
  Module(metadata)(type);
  if (global) Global()(type);
  return type;
}
