import { Injectable } from '@nestjs/common';
import { Cached, CacheInvalidate, CacheType } from 'nestjs-method-cache';
import { deferred } from '../support/wait.js';

@Injectable()
export class Session {
  private loads = 0;
  private arrived = 0;
  private readonly everyone = deferred();

  /** A number that no other load gives. All calls have one key, so a leak between scopes shows. */
  @Cached({ name: 'session', cacheType: CacheType.REQUEST })
  async token() {
    return ++this.loads;
  }

  @CacheInvalidate({ name: 'session', allEntries: true })
  async end() {}

  /** Reads the token before and after `count` callers have all got here, so that their scopes overlap. */
  async tokensAmong(count: number) {
    const before = await this.token();
    if (++this.arrived >= count) this.everyone.resolve();
    await this.everyone.promise;
    return [before, await this.token()];
  }
}

/** Each list holds one token, and no two lists hold the same. */
export function expectOneTokenEach(lists: number[][]) {
  expect(lists.map((tokens) => new Set(tokens).size)).toEqual(lists.map(() => 1));
  expect(new Set(lists.flat()).size).toBe(lists.length);
}

export const times = <T>(count: number, call: () => Promise<T>) =>
  Promise.all(Array.from({ length: count }, call));
