import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { TABLES } from '../orm/prisma/client.cjs';
import { startPostgres, type TestPostgres } from '../support/postgres.js';
import { useRedis } from '../values/use-redis.js';

const redis = useRedis();
let server: TestPostgres;
beforeAll(async () => void (server = await startPostgres()), 120_000);
afterAll(() => server.stop());

it("gives a process in another time zone the first one's values, once it has loaded one of each kind", async () => {
  const { url } = await server.createDatabase(`${TABLES};
    INSERT INTO authors VALUES (1, 'Ada'), (2, 'Grace');
    INSERT INTO articles (id, title, price, author_id) VALUES (1, 'notes', 1.5, 1), (2, 'bugs', 2.5, 2)`);
  async function run(TZ: string, ...ids: string[]) {
    const args = [join(__dirname, 'orm-values-app.mjs'), redis.options().redis, url, ...ids];
    const { stdout, stderr } = await promisify(execFile)(process.execPath, args, {
      env: { TZ },
      timeout: 55_000,
    });
    expect([stderr, stdout[0]]).toEqual(['', '{']);
    return JSON.parse(stdout);
  }
  const { results } = await run('UTC', '1');
  expect(await run('Asia/Tokyo', '2', '1')).toEqual({ loaded: [2], results });
}, 120_000);
