import fc from 'fast-check';
import { createEcho } from './echo.js';
import { shapeOf } from './shape-of.js';
import { SHARED_TYPES, useRedis } from './use-redis.js';

class Account {}
class Admin extends Account {}

const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.string({ unit: fc.constantFrom('\ud800', '\udc00', '\n', '\0', '"', '\\', 'a') }),
  fc.constantFrom('__proto__', 'constructor', 'toJSON', 'length', '0', '2020-01-01T00:00:00.000Z'),
  // The encoding's own tags, which data must never be mistaken for.
  fc.constantFrom(...'aodunimsbcrhy'),
);

const objectOf = (prototype, entries) => Object.setPrototypeOf(Object.fromEntries(entries), prototype);

const { tree } = fc.letrec<any>((tie) => {
  const items = fc.array(tie('tree'), { maxLength: 4 });
  const fields = fc.array(fc.tuple(text, tie('tree')), { maxLength: 4 });
  const prototype = fc.constantFrom(Object.prototype, null, Account.prototype, Admin.prototype);
  return {
    tree: fc.oneof(
      { maxDepth: 4 },
      fc.oneof(
        text,
        fc.double(),
        fc.bigInt(),
        fc.boolean(),
        fc.constantFrom(null, undefined, -0, NaN, Symbol.for('a')),
      ),
      fc.oneof(fc.date(), fc.uint8Array().map(Buffer.from), fc.float64Array(), fc.bigInt64Array()),
      items,
      fc.sparseArray(tie('tree'), { maxLength: 5 }),
      items.map((all) => new Set(all)),
      fc.array(fc.tuple(tie('tree'), tie('tree')), { maxLength: 3 }).map((entries) => new Map(entries)),
      fields.map((entries) => objectOf(Object.prototype, entries)),
      fc.tuple(prototype, fields).map(([base, entries]) => objectOf(base, entries)),
    ),
  };
});

/** Containers of every kind, with random links between them. */
const graph = fc
  .tuple(
    fc.array(tree, { minLength: 1, maxLength: 3 }),
    fc.array(fc.tuple(fc.nat(4), fc.nat(7)), { maxLength: 10 }),
  )
  .map(([leaves, links]) => {
    const nodes: any[] = [[], {}, new Admin(), new Map(), new Set(), ...leaves];
    links.forEach(([from, to], index) => {
      const [node, target] = [nodes[from], nodes[to]];
      if (node instanceof Map) node.set(target, nodes[index % nodes.length]);
      else if (node instanceof Set) node.add(target);
      else if (Array.isArray(node)) node.push(target);
      else node[`link${index}`] = target;
    });
    return nodes;
  });

const anyValue = fc.oneof(tree, graph, fc.jsonValue());
const redis = useRedis();

async function forEveryValue(check) {
  let key = 0;
  await fc.assert(
    fc.asyncProperty(anyValue, (value) => check(key++, value, shapeOf(value))),
    { seed: 20_240_229, numRuns: 250 },
  );
}

describe('any value', () => {
  it.each([...SHARED_TYPES, 'REQUEST'])('comes back from a %s cache as it was loaded', async (cacheType) => {
    const app = await createEcho({ cacheType, cacheNullValue: true }, redis.options());
    await forEveryValue((key, value, shape) =>
      app.manager.requestScope(async () => {
        await app.load(key, value);
        expect(shapeOf(await app.echo(key))).toEqual(shape);
        expect(shapeOf(value)).toEqual(shape);
      }),
    );
    expect(app.logs.error).toEqual([]);
  });

  it.each([false, true])('reaches both tiers of a second app, with readOnly %s', async (readOnly) => {
    const options = redis.options();
    const cacheOptions = { cacheType: 'BOTH', cacheNullValue: true, types: [Account, Admin], readOnly };
    const writer = await createEcho(cacheOptions, options);
    const reader = await createEcho(cacheOptions, options);
    await forEveryValue(async (key, value, shape) => {
      await writer.load(key, value);
      expect(shapeOf(await reader.echo(key))).toEqual(shape);
      expect(shapeOf(await reader.echo(key))).toEqual(shape);
    });
    expect(reader.loads()).toBe(0);
    expect(reader.manager.stats()[0].localHits).toBeGreaterThan(0);
  });

  it.each(SHARED_TYPES)('is read from a %s cache as it was put', async (cacheType) => {
    const { cache } = await createEcho({ cacheType }, redis.options());
    await forEveryValue(async (key, value, shape) => {
      await cache.put(key, value);
      expect(shapeOf(await cache.get(key))).toEqual(shape);
    });
  });

  it('shares no object between two callers', async () => {
    const app = await createEcho({ cacheNullValue: true });
    const objectsOf = (value, seen = new Map()) => (shapeOf(value, seen), [...seen.keys()]);
    await forEveryValue(async (key, value) => {
      const results = [await app.load(key, value), await app.echo(key), await app.echo(key)];
      const objects = results.flatMap((result) => objectsOf(result));
      expect(new Set(objects).size).toBe(objects.length);
    });
  });
});
