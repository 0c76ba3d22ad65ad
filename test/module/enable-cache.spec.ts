import { defer, lastValueFrom, Observable } from 'rxjs';
import { Cached, EnableCache } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { fresh, isCached } from './users.js';

class Prices {
  @Cached({ enabled: false })
  async current() {
    return fresh();
  }
  @EnableCache()
  stream(): Observable<number> {
    return defer(() => this.current());
  }
  @Cached({ enabled: false }) @EnableCache() below(): Observable<number> {
    return defer(async () => fresh());
  }
  @EnableCache() @Cached({ enabled: false }) above(): Observable<number> {
    return defer(async () => fresh());
  }
}

describe('@EnableCache on an Observable method', () => {
  it('covers the work that starts with a subscription, and not the code around it', async () => {
    const prices = (await createApp([Prices])).get(Prices);

    expect(await isCached(() => lastValueFrom(prices.stream()))).toBe(true);
    expect(await isCached(() => prices.current())).toBe(false);
  });

  it.each(['above', 'below'])("covers its own method's cache from %s @Cached", async (method) => {
    const prices = (await createApp([Prices])).get(Prices);

    expect(await isCached(() => lastValueFrom(prices[method]()))).toBe(true);
  });
});
