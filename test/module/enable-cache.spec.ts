import { setImmediate } from 'node:timers/promises';
import { defer, lastValueFrom, Observable } from 'rxjs';
import { Cached, CacheInvalidate, EnableCache, enableCache } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { deferred } from '../support/wait.js';
import { fresh, isCached } from './users.js';

class Prices {
  @Cached({ name: 'price', enabled: false })
  async current() {
    return fresh();
  }
  @CacheInvalidate({ name: 'price' })
  async change() {}
  @EnableCache()
  async after(pause: Promise<unknown>) {
    await pause;
    return this.current();
  }
  @EnableCache()
  stream(): Observable<number> {
    return defer(() => this.current());
  }
}

const createPrices = async () => (await createApp([Prices])).get(Prices);

describe('a cache with `enabled: false`', () => {
  it.each([
    ['@EnableCache, past an await', (prices) => prices.after(setImmediate())],
    ['@EnableCache on an Observable', (prices) => lastValueFrom(prices.stream())],
    ['enableCache', (prices) => enableCache(() => prices.current())],
  ])('caches only beneath %s', async (_switch, call) => {
    const prices = await createPrices();

    expect(await isCached(() => call(prices))).toBe(true);
    expect(await isCached(() => prices.current())).toBe(false);
  });

  it('stays off for a call beside an enabled one', async () => {
    const prices = await createPrices();
    const pause = deferred();
    const enabled = prices.after(pause.promise);

    expect(await isCached(() => prices.current())).toBe(false);
    pause.resolve();
    await enabled;
  });

  it('is still emptied by a write from outside', async () => {
    const prices = await createPrices();
    const before = await enableCache(() => prices.current());
    await prices.change();

    expect(await enableCache(() => prices.current())).not.toBe(before);
  });
});
