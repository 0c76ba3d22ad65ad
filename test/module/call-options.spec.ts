import { createApp } from '../support/app.js';

async function createCache() {
  return (await createApp()).manager.getOrCreateCache({ name: 'jobs' }) as any;
}

describe('a wrong call of the API', () => {
  it('is told that a lock needs an expiry', async () => {
    await expect((await createCache()).tryLock('nightly')).rejects.toThrow(/`expire` is required.*'30s'/);
  });

  it('is offered `expire` for `ttl`', async () => {
    await expect((await createCache()).put(1, 1, { ttl: 5 })).rejects.toThrow('Did you mean `expire`?');
  });
});
