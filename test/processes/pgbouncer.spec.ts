import { launchPgBouncer } from '../../scripts/postgres/pgbouncer.cjs';
import { RENAME, useBlog } from '../postgres/blog-app.js';
import { expectOnlyChangedRowToReload } from '../postgres/changed-row.js';
import { eventually } from '../support/wait.js';

// The first start may fetch PgBouncer.
jest.setTimeout(120_000);

const blog = useBlog();
const poolers = [];
afterAll(() => Promise.all(poolers.map((pooler) => pooler.stop())));

async function startBehindPooler({ alias = blog.database.name, poolSize = 4, isFeedDirect = false } = {}) {
  const pooler = await launchPgBouncer(blog.database.url, { alias, poolSize });
  poolers.push(pooler);
  return blog.start({
    postgres: isFeedDirect ? {} : { url: pooler.url },
    pool: { connectionString: pooler.url },
  });
}

describe('behind PgBouncer in transaction mode', () => {
  it.each([
    ['several server connections', {}],
    ['one server connection', { poolSize: 1 }],
    ['another name for the database', { alias: 'pooled' }],
    ['a direct connection for the feed', { isFeedDirect: true }],
  ])('installs, and reloads only the changed row, with %s', async (_, options) => {
    const app = await startBehindPooler(options);
    // Together with the two reads that begin the check, these fill the pooler's connections.
    await Promise.all([app.name(3), app.name(4), expectOnlyChangedRowToReload(blog, app)]);
  });

  it('serves no old row after a commit, while more writers than connections compete', async () => {
    const { name, pool } = await startBehindPooler({ poolSize: 2 });
    async function renameAndRead(id) {
      for (let round = 0; round < 10; round++) {
        await name(id);
        const client = await pool.connect();
        await client.query('BEGIN');
        await client.query(RENAME, [id, `name ${round}`]);
        await client.query('COMMIT').finally(() => client.release());
        expect(await name(id)).toBe(`name ${round}`);
      }
    }
    await Promise.all([1, 2, 3, 4, 5, 6].map(renameAndRead));
  });

  it("leaves no setting on a server connection that the app's queries then use", async () => {
    const settings = "SELECT name, setting FROM pg_settings WHERE name <> 'application_name' ORDER BY name";
    const { name, pool } = await startBehindPooler({ poolSize: 1 });
    await name(1);
    await pool.query(RENAME, [1, 'new']);
    // A session lists the settings of PL/pgSQL only once it has run some.
    const [, untouched] = await blog.foreign(`DO 'BEGIN END'; ${settings}`);
    expect((await pool.query(settings)).rows).toEqual(untouched.rows);
  });

  it('follows a schema for each tenant, chosen by search_path', async () => {
    for (const tenant of ['north', 'south']) {
      await blog.foreign(`CREATE SCHEMA ${tenant};
        CREATE TABLE ${tenant}.plan (id int PRIMARY KEY, name text);
        INSERT INTO ${tenant}.plan VALUES (1, '${tenant}')`);
    }
    const { service, pool, loads } = await startBehindPooler();
    async function queryAs(tenant, sql) {
      const client = await pool.connect();
      await client.query(`BEGIN; SET LOCAL search_path = ${tenant}`);
      const { rows } = await client.query(sql);
      await client.query('COMMIT').finally(() => client.release());
      return rows[0]?.name;
    }
    const plan = (tenant) =>
      service.work(tenant, () => queryAs(tenant, 'SELECT name FROM plan WHERE id = 1'));
    const plans = async () => [await plan('north'), await plan('south')];

    await plans();
    expect([await plans(), loads.length]).toEqual([['north', 'south'], 2]);
    await queryAs('south', "UPDATE plan SET name = 'new'");
    expect(await plans()).toEqual(['north', 'new']);
    await blog.foreign("UPDATE north.plan SET name = 'newer'");
    await eventually(async () => expect(await plans()).toEqual(['newer', 'new']));
  });
});
