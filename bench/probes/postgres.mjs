// Times one kind of work in the app of contenders/blog.mjs, and proves after each sample what the calls did.
import assert from 'node:assert/strict';
import { ARTICLES, AUTHORS, IGNORED_TABLE, openBlog } from '../contenders/blog.mjs';

const WRITE_SHARE = 0.05;

/** The same numbers in every process. */
function seededRandom() {
  let state = 1;
  return () => (state = (state * 48_271) % 0x7fffffff) / 0x7fffffff;
}

/** Draws from 0 to `size` - 1, the nth with a weight of 1 / n. */
function zipf(size, random) {
  let total = 0;
  const bounds = Array.from({ length: size }, (_, rank) => (total += 1 / (rank + 1)));
  return () => {
    const point = random() * total;
    return bounds.findIndex((bound) => bound >= point);
  };
}

/** Has `clients` callers take turns from `first` for as long as `goesOn(turn)`. */
async function runTurns(clients, first, goesOn, call) {
  let turn = first;
  const start = performance.now();
  const caller = async () => {
    while (goesOn(turn, performance.now() - start)) await call(turn++);
  };
  await Promise.all(Array.from({ length: clients }, caller));
  return { count: turn - first, ns: ((performance.now() - start) * 1e6) / (turn - first) };
}

const statsOf = (manager, cache) => manager?.stats().find(({ name }) => name === cache);

/** Each gives what takes one sample. */
const WORK = {
  blog({ blog, queries, manager }, { clients, calls }) {
    const random = seededRandom();
    const [article, author] = [zipf(ARTICLES, random), zipf(AUTHORS, random)];
    const draw = () => {
      if (random() < WRITE_SHARE) return ['revise', article()];
      return random() < 0.5 ? ['article', article()] : ['byAuthor', author()];
    };
    const hitsOf = (cache) => statsOf(manager, cache)?.hits ?? 0;
    async function check(cache, key) {
      const cached = await manager?.getCache(cache).get(key);
      if (cached) assert.deepEqual(cached, await queries[cache](key), `an old value in ${cache}`);
    }
    return async () => {
      const plan = Array.from({ length: calls }, draw);
      const idsOf = (wanted) => plan.flatMap(([method, id]) => (method === wanted ? [id] : []));
      const before = [hitsOf('article'), hitsOf('byAuthor')];
      const call = (turn) => blog[plan[turn][0]](plan[turn][1]);
      const { ns } = await runTurns(clients, 0, (turn) => turn < calls, call);
      const sample = {
        ns: (ns * calls) / (calls - idsOf('revise').length),
        byKey: (hitsOf('article') - before[0]) / idsOf('article').length,
        byForeignKey: (hitsOf('byAuthor') - before[1]) / idsOf('byAuthor').length,
      };
      for (const id of new Set(idsOf('revise')))
        await Promise.all([check('article', id), check('byAuthor', id % AUTHORS)]);
      return sample;
    };
  },

  async miss({ blog, manager }, { caching, sampleMs }) {
    const call = manager ? (turn) => blog.inTurn(turn) : (turn) => blog.article(turn % ARTICLES);
    assert.equal((await call(0)).title, 'Article 0');
    if (caching === 'postgres')
      assert.match((await manager.getCache('inTurn').inspect(0)).dependencies.join(), /article\.id = /);
    let next = 1;
    return async () => {
      const { count, ns } = await runTurns(1, next, (_, elapsed) => elapsed < sampleMs, call);
      next += count;
      if (manager) assert.equal(statsOf(manager, 'inTurn').loads, next, 'loads');
      return { ns };
    };
  },

  write({ blog, pool }, { clients, table, hasTriggers, sampleMs }) {
    const first = async (sql, values) => (await pool.query(sql, values)).rows[0];
    const call = (turn) => blog.revise(turn % ARTICLES, table);
    return async () => {
      // The triggers log only while somebody reads the log.
      if (hasTriggers) await pool.query('SELECT method_cache.changes(NULL, NULL)');
      const { since } = await first('SELECT pg_current_xact_id()::text AS since');
      const { count, ns } = await runTurns(clients, 0, (_, elapsed) => elapsed < sampleMs, call);
      if (hasTriggers) {
        const { logged } = await first(
          'SELECT count(*)::int AS logged FROM method_cache.log WHERE xid > $1::xid8',
          [since],
        );
        assert.equal(logged, table === IGNORED_TABLE ? 0 : count, 'logged statements');
      }
      return { ns };
    };
  },
};

export async function setUp(spec) {
  const app = await openBlog(spec);
  const take = await WORK[spec.work](app, spec);
  async function sample() {
    const result = await take();
    if (spec.caching === 'postgres') assert.equal(app.manager.health()[0].feed.status, 'up', 'the feed');
    return result;
  }
  for (let round = 0; round < spec.warmUps; round++) await sample();
  return sample;
}
