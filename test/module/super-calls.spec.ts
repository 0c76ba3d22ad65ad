import { Cached, CacheInvalidate, CacheUpdate } from 'nestjs-method-cache';
import { lastValueFrom, Observable, of } from 'rxjs';
import { createApp } from '../support/app.js';

let row: string;

class Base {
  @Cached({ name: 'row' })
  async find(_id) {
    return row;
  }

  @CacheInvalidate({ name: 'row', key: '#p0' })
  async remove(_id, _work?) {}

  @CacheInvalidate({ name: 'row', key: '#p0' })
  removeNow(_id): boolean {
    return true;
  }

  @CacheInvalidate({ name: 'row', key: '#p0' })
  removeLazily(_id): Observable<boolean> {
    return of(true);
  }

  @CacheUpdate({ name: 'row', key: '#p0', value: '#result' })
  async update(_id, _other?) {
    return 'parent';
  }
}

class Child extends Base {
  override async remove(id, work?) {
    await super.remove(id + 1);
    return work?.();
  }

  override removeNow(id): boolean {
    return super.removeNow(id + 1);
  }

  override removeLazily(id): Observable<boolean> {
    return super.removeLazily(id + 1);
  }

  override async update(id, other = id) {
    return `child of ${await super.update(other)}`;
  }

  async removeByParent(id) {
    await super.remove(id);
  }
}

class Grandchild extends Child {
  override async remove(id) {
    await super.remove(id + 1);
  }
}

async function start(Service = Child) {
  const app = await createApp([Service]);
  const service = app.get(Service);
  const read = () => Promise.all([1, 2, 3].map((id) => service.find(id)));
  row = 'old';
  await read();
  row = 'new';
  return { service, read, writes: () => app.manager.stats()[0].writes };
}

describe('a super call of a writing method', () => {
  it.each([
    ['a promise', (service) => service.remove(1)],
    ['a plain value', (service) => service.removeNow(1)],
    ['an Observable', (service) => lastValueFrom(service.removeLazily(1))],
  ])('writes for its own arguments, if it gives %s', async (_, write) => {
    const { service, read } = await start();
    await write(service);
    expect(await read()).toEqual(['new', 'new', 'old']);
  });

  it('writes at each level', async () => {
    const { service, read, writes } = await start(Grandchild);
    await service.remove(1);
    expect([await read(), writes()]).toEqual([['new', 'new', 'new'], 3]);
  });

  it('writes from another method', async () => {
    const { service, read } = await start();
    await service.removeByParent(2);
    expect(await read()).toEqual(['old', 'new', 'old']);
  });

  it("writes a key once, with the override's value", async () => {
    const { service, read, writes } = await start();
    await service.update(1);
    expect([await read(), writes()]).toEqual([['child of parent', 'old', 'old'], 1]);
  });

  it('updates its own key', async () => {
    const { service, read } = await start();
    await service.update(1, 2);
    expect(await read()).toEqual(['child of parent', 'parent', 'old']);
  });

  it('holds for the rest of the override', async () => {
    const { service } = await start();
    expect(await service.remove(1, () => service.find(2))).toBe('new');
  });

  it('holds if the override then throws', async () => {
    const { service, read } = await start();
    await expect(service.remove(1, () => Promise.reject(new Error('late')))).rejects.toThrow('late');
    expect(await read()).toEqual(['old', 'new', 'old']);
  });
});
