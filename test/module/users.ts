import { Injectable } from '@nestjs/common';
import { Cached, CacheInvalidate } from 'nestjs-method-cache';

let loads = 0;

/** A result that no earlier load has given, so two equal results show a hit. */
export const fresh = () => ++loads;

@Injectable()
export class Users {
  @Cached({ name: 'user', key: '#id' })
  async find(id: number) {
    return { id, load: fresh() };
  }
}

@Injectable()
export class UserWriter {
  @CacheInvalidate({ name: 'user', key: '#id' })
  async remove(id: number) {
    return id;
  }
}

/** Whether the second of two calls gets the result of the first. */
export async function isCached(call: () => unknown) {
  return JSON.stringify(await call()) === JSON.stringify(await call());
}
