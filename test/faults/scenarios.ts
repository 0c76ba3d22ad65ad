import { eventually } from '../support/wait.js';
import type { ItemApp } from './item-app.js';

/** Enough ids to fall on every master of a cluster. */
export const IDS = Array.from({ length: 24 }, (_, index) => index + 1);

let round = 0;

/** Makes each kind of write through `writer`, and calls `check` with what must then be read. */
async function writeEachWay(
  writer: ItemApp,
  check: (read: (app: ItemApp) => Promise<void>) => Promise<void>,
) {
  const { items, cache, manager, database } = writer;
  const setAll = (value: string) => IDS.forEach((id) => database.rows.set(id, value));
  const writes: Record<string, (value: string) => Promise<unknown>> = {
    update: (value) => Promise.all(IDS.map((id) => items.save(id, value))),
    invalidation: (value) => Promise.all(IDS.map((id) => items.change(id, value))),
    put: (value) => (setAll(value), cache.putAll(IDS.map((id) => [id, value]))),
    clear: (value) => (setAll(value), cache.clear()),
    transaction: (value) => manager.transaction(() => writes.update(value)),
  };
  for (const [kind, write] of Object.entries(writes)) {
    const value = `${kind} ${++round}`;
    await write(value);
    await manager.invalidateTags('pages');
    await check(async (app) => {
      expect(await app.items.find(1)).toBe(value);
      expect(await app.items.findProtected(2)).toBe(value);
      expect([...(await app.items.findAll(IDS)).values()]).toEqual(IDS.map(() => value));
      expect(await app.items.page(1)).toBe(value);
    });
  }
}

/** Each kind of call succeeds, and reads what was last written, whatever state Redis is in. */
export const expectCorrectCalls = (app: ItemApp) => writeEachWay(app, (read) => read(app));

/** The two apps share entries, and each kind of write through one reaches the other. */
export async function expectSharedCache(writer: ItemApp, reader: ItemApp) {
  await Promise.all([writer.until('up'), reader.until('up')]);
  await writeEachWay(writer, async (read) => {
    await read(writer);
    await eventually(() => read(reader));
  });
  const id = 1000 + ++round;
  await writer.cache.put(id, 'shared');
  expect(await reader.cache.get(id)).toBe('shared');
  expect([writer.health().status, reader.health().status]).toEqual(['up', 'up']);
}

/** Writes and reads back through each app without a break. `stop()` gives what went wrong. */
export function startTraffic(apps: ItemApp[]) {
  const problems: unknown[] = [];
  let isStopped = false;
  async function run({ items }: ItemApp, ids: number[]) {
    for (let turn = 0; !isStopped; turn++) {
      const [id, value] = [ids[turn % ids.length], `traffic ${turn}`];
      await (turn % 5 < 3 ? items.save(id, value) : items.change(id, value));
      const seen = await items.find(id);
      if (seen !== value) problems.push(`read "${seen}" after writing "${value}"`);
      await new Promise((resolve) => setTimeout(resolve, 2));
    }
  }
  const runs = apps.map((app, index) =>
    run(
      app,
      IDS.filter((id) => id % apps.length === index),
    ).catch((error) => problems.push(error)),
  );
  return {
    async stop() {
      isStopped = true;
      await Promise.all(runs);
      return problems;
    },
  };
}

/** Each app reads what the database holds. */
export async function expectAgreement(apps: ItemApp[]) {
  for (const { items, database } of apps) {
    const expected = new Map(IDS.map((id) => [id, database.rows.get(id) ?? 'old']));
    await eventually(async () => expect(await items.findAll(IDS)).toEqual(expected));
  }
}
