import { CacheNamespace } from 'nestjs-method-cache';

let loads = 0;

/** A number that no other call has returned. */
export const fresh = () => ++loads;

export const isCached = async (read: () => unknown) => (await read()) === (await read());

/** Whether `write` ends the entry of `read`, which must be cached. */
export async function clears(write: () => unknown, read: () => unknown) {
  const before = await read();
  expect(await read()).toBe(before);
  await write();
  return (await read()) !== before;
}

export const GLOBS = { reads: ['find*'], writes: ['save*'] };

/** A new class with this name and namespace. */
export function repository(name = 'Users', options: any = GLOBS) {
  const type = {
    [name]: class {
      async find(..._args: unknown[]) {
        return fresh();
      }
      async findAll(..._args: unknown[]) {
        return fresh();
      }
      async count() {
        return fresh();
      }
      async save(work = (): unknown => undefined) {
        return work();
      }
    },
  }[name];
  CacheNamespace(options)(type);
  return type;
}
