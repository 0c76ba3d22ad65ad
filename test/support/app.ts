import { Test } from '@nestjs/testing';
import { CacheManager, CacheModule } from 'nestjs-method-cache';

/** A Nest logger that keeps its lines. */
export function recordingLogger() {
  const logs = { log: [], warn: [], error: [], debug: [] };
  const record = (level) => (message) => void logs[level].push(String(message));
  return {
    logs,
    logger: { log: record('log'), warn: record('warn'), error: record('error'), debug: record('debug') },
  };
}

const running = new Set<{ close(): Promise<void> }>();

/** Closes every app that `createApp` has started. It runs after each test of a file that imports this one. */
export async function closeApps() {
  const apps = [...running];
  running.clear();
  await Promise.all(apps.map((app) => app.close()));
}

afterEach(closeApps);

/**
 * Boots a Nest app with `CacheModule.forRoot(options)`. Nest has one logger for the whole process, so `logs`
 * gets the lines of every app until the next one is created.
 */
export async function createApp(providers = [], options = {}, metadata: any = {}) {
  const { logs, logger } = recordingLogger();
  const imports = [CacheModule.forRoot(options), ...(metadata.imports ?? [])];
  const module = await Test.createTestingModule({ ...metadata, imports, providers })
    .setLogger(logger)
    .compile();
  running.add(module);
  await module.init();
  return {
    module,
    logs,
    manager: module.get(CacheManager),
    get: <T>(type: abstract new (...args: any[]) => T): T => module.get(type),
    close: () => (running.delete(module), module.close()),
  };
}

let prefixes = 0;

/** A key prefix that no other test of this file uses. */
export const uniquePrefix = () => `test${++prefixes}:`;
