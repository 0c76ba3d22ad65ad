// Times defining and booting an app of many providers, with and without decorators on their methods.
import assert from 'node:assert/strict';
import { bootApp, currentBuild, decorate } from '../contenders/nest.mjs';

const library = currentBuild();

const METHODS_PER_PROVIDER = 10;

function createProvider(name, isDecorated) {
  const Provider = { [name]: class {} }[name];
  for (let index = 0; index < METHODS_PER_PROVIDER; index++) {
    Provider.prototype[`find${index}`] = async function (id) {
      return id;
    };
    if (isDecorated) decorate(Provider, `find${index}`, library.Cached({ key: '#id' }));
  }
  return Provider;
}

export async function setUp({ name, methods }) {
  const isDecorated = name.startsWith('ours');
  async function sample() {
    const start = performance.now();
    const providers = Array.from({ length: methods / METHODS_PER_PROVIDER }, (_, index) =>
      createProvider(`Service${index}`, isDecorated),
    );
    const app = await bootApp(providers, {}, ['error', 'warn']);
    const ns = (performance.now() - start) * 1e6;
    assert.equal(app.get(library.CacheManager).stats().length, isDecorated ? methods : 0, 'caches');
    await app.close();
    return { ns };
  }
  await sample();
  return sample;
}
