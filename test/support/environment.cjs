// jest's Node environment, without two costs that make code in it many times slower than in plain Node.
const { AsyncLocalStorage } = require('node:async_hooks');
const { runInContext } = require('node:vm');
const { TestEnvironment } = require('jest-environment-node');

/**
 * Each read of a global passes through the sandbox's interceptor and a proxy, while a constant of the same
 * name is read directly. Code would not see a replacement of one of these on `globalThis`, so what tests and
 * fake timers replace, such as `Date` and `Promise`, does not belong here.
 */
const CONSTANT_GLOBALS = `
  Array, ArrayBuffer, BigInt, Boolean, Buffer, DataView, Error, Float64Array, Function, Int32Array, JSON, Map,
  Math, Number, Object, Reflect, RegExp, Set, String, Symbol, Uint8Array, Uint32Array, WeakMap, WeakRef, WeakSet`;

/**
 * Node 20 visits every started `AsyncLocalStorage` for each new promise. jest starts one for each test file
 * and never stops it, so without this list each file would slow down all that follow it in the process.
 */
const startedStorages = new Set();

for (const method of ['run', 'enterWith']) {
  const original = AsyncLocalStorage.prototype[method];
  AsyncLocalStorage.prototype[method] = function (...args) {
    startedStorages.add(this);
    return original.apply(this, args);
  };
}

module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    runInContext(`const { ${CONSTANT_GLOBALS} } = globalThis;`, this.context);
  }

  async teardown() {
    for (const storage of startedStorages) storage.disable();
    startedStorages.clear();
    await super.teardown();
  }
};
