import fc from 'fast-check';
import { CopyPlan } from '../../src/cache/values/copy-plan.js';
import { copyTree } from '../../src/cache/values/copy-tree.js';
import { createEcho } from './echo.js';
import { shapeOf } from './shape-of.js';
import { useRedis } from './use-redis.js';

class Account {}

/** Few names, so that trees meet at the same places. The last ones are also inherited. */
const name = fc.constantFrom('a', 'b', 'c', '0', 'length', '__proto__', 'constructor', 'toString');
const prototype = fc.constantFrom(Object.prototype, Object.prototype, null, Account.prototype);
const scalar = fc.constantFrom(null, undefined, 1, -0, 1.5, 'text', true, 1n);

const { container } = fc.letrec<any>((tie) => ({
  tree: fc.oneof({ maxDepth: 4 }, scalar, tie('container')),
  container: fc.oneof(
    fc.date(),
    fc.array(tie('tree'), { maxLength: 3 }),
    fc
      .tuple(prototype, fc.array(fc.tuple(name, tie('tree')), { maxLength: 4 }))
      .map(([base, entries]) => Object.setPrototypeOf(Object.fromEntries(entries), base)),
  ),
}));

/** Rows of one shape whose parts come and go, which a plan follows without leaving them to `copyTree`. */
const orNone = (part) => fc.oneof(part, scalar);
const partial = (fields) => fc.record(fields, { requiredKeys: [], noNullPrototype: true });
const row = partial({
  at: orNone(fc.date()),
  owner: orNone(partial({ address: orNone(partial({ zip: scalar })), since: orNone(fc.date()) })),
  lines: orNone(fc.array(orNone(partial({ tags: orNone(fc.array(scalar)) })), { maxLength: 3 })),
});

function objectsOf(value): object[] {
  const seen = new Map();
  shapeOf(value, seen);
  return [...seen.keys()];
}

/** After each tree is included, it and all earlier ones must still be copied right. */
function expectFaithfulCopies(sources: object[]) {
  const plan = new CopyPlan();
  const trees = sources.map((source) => copyTree(source) as object);
  trees.forEach((tree, index) => {
    plan.include(tree);
    for (const included of trees.slice(0, index + 1)) {
      const copies = [plan.copy(included), plan.copy(included)];
      for (const copy of copies) expect(shapeOf(copy)).toEqual(shapeOf(copyTree(included)));
      const objects = [included, ...copies].flatMap(objectsOf);
      expect(new Set(objects).size).toBe(objects.length);
    }
  });
  expect(trees.map((tree) => shapeOf(tree))).toEqual(sources.map((source) => shapeOf(copyTree(source))));
}

describe('a copy plan gives what copyTree gives, and shares nothing', () => {
  it.each([
    ['unlike trees', container],
    ['rows and lists of one shape', fc.oneof(row, fc.array(row, { maxLength: 3 }))],
  ])('for %s', (_, tree: fc.Arbitrary<any>) => {
    fc.assert(fc.property(fc.array(tree, { minLength: 1, maxLength: 5 }), expectFaithfulCopies), {
      seed: 20_240_301,
      numRuns: 300,
    });
  });

  const dictionary = (size, from, make) =>
    Object.fromEntries(Array.from({ length: size }, (_, index) => [`key${from + index}`, make()]));

  it('for dictionaries with ever new names', () => {
    expectFaithfulCopies([0, 10, 20].map((from) => ({ byId: dictionary(10, from, () => ({ tags: [] })) })));
  });

  it('for more places than it keeps', () => {
    const wide = (from) => dictionary(8, from, () => dictionary(8, 0, () => dictionary(2, 0, () => [{}])));
    expectFaithfulCopies([wide(0), wide(8)]);
  });
});

describe('a cache whose values change shape', () => {
  const redis = useRedis();

  it.each(['LOCAL', 'BOTH'])(
    'keeps a %s entry from every caller that changes its copy',
    async (cacheType) => {
      const app = await createEcho({ cacheType }, redis.options());
      const makers = [
        () => ({ part: 1 }),
        () => ({ part: { n: 1 } }),
        () => ({ part: [{ at: new Date(1) }] }),
      ];
      const spoil = (value) => objectsOf(value).forEach((object) => Object.assign(object, { spoiled: true }));
      for (const [key, make] of makers.entries()) {
        spoil(await app.echo(key, make()));
        spoil(await app.echo(key));
      }
      for (const [key, make] of makers.entries())
        expect(shapeOf(await app.echo(key))).toEqual(shapeOf(make()));
    },
  );
});
