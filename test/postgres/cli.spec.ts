import { run } from '../../src/integrations/postgres/cli/run.js';
import { POSTS, usePostgres, watched } from './database-support.js';

jest.mock('@nestjs/common', () => {
  throw new Error('The command must not load Nest.');
});

const { create, server } = usePostgres();
const SCHEMA = `${POSTS} CREATE TABLE "Tag" (a int)`;

describe('nestjs-method-cache postgres', () => {
  it('installs, shows the status and uninstalls', async () => {
    const { db, url } = await create(SCHEMA);
    const command = (name: string) => run(['postgres', name], { CACHE_POSTGRES_URL: url });
    expect(await command('status')).toMatchObject({
      exitCode: 1,
      output: expect.stringContaining('Not installed.'),
    });
    expect(await command('install')).toMatchObject({ exitCode: 0, errors: '' });
    expect(await command('status')).toMatchObject({ exitCode: 0, errors: '' });
    await db.query('CREATE TABLE late (a int)');
    expect(await command('status')).toEqual({
      exitCode: 1,
      output: `Version 1 is installed.
Watched (2):
  public."Tag": as a whole
  public.post: by author, id
Not watched (1):
  public.late: it has no trigger
`,
      errors: expect.stringContaining('postgres install'),
    });
    expect(await command('uninstall')).toMatchObject({ exitCode: 0 });
    expect(await watched(db)).toBeUndefined();
  });

  it('selects tables by variables, and by flags first', async () => {
    const { db, url } = await create(SCHEMA);
    const environment = {
      CACHE_POSTGRES_URL: url,
      CACHE_POSTGRES_TABLES: 'p*, Tag',
      CACHE_POSTGRES_IGNORE: 'post',
    };
    await run(['postgres', 'install'], environment);
    expect(await watched(db)).toEqual({ Tag: [] });
    await run(['postgres', 'install', '--url', url, '--ignore=Tag'], {
      ...environment,
      CACHE_POSTGRES_URL: 'x',
    });
    expect(await watched(db)).toEqual({ post: ['author', 'id'] });
  });

  it("prints a migration that installs elsewhere, and keeps its transaction's settings", async () => {
    const [source, target] = [await create(SCHEMA), await create(SCHEMA)];
    const { output } = await run(['postgres', 'sql', '--url', source.url], {});
    expect(await watched(source.db)).toBeUndefined();
    await target.db.query(`BEGIN; ${output}`);
    const { rows } = await target.db.query(
      "SELECT current_setting('lock_timeout') AS timeout, current_schema",
    );
    expect(rows).toEqual([{ timeout: '0', current_schema: 'public' }]);
    await target.db.query('COMMIT');
    expect(await watched(target.db)).toEqual({ post: ['author', 'id'], Tag: [] });
  });

  it('explains its use', async () => {
    expect(await run(['--help'], {})).toMatchObject({
      exitCode: 0,
      output: expect.stringContaining('Usage'),
    });
    for (const args of [
      [],
      ['postgres', 'constructor'],
      ['postgres', 'status'],
      ['postgres', 'status', '--url'],
    ]) {
      expect(await run(args, {})).toMatchObject({ exitCode: 2, errors: expect.stringContaining('Usage') });
    }
  });

  it('shows no password in a failure', async () => {
    const address = `127.0.0.1:${server().port}`;
    const url = `postgres://nobody:hunter2@${address}/none`;
    for (const args of [
      ['--url', url],
      [url],
      [`--${url}`],
      ['--url', url.replace('postgres', 'mysql')],
      ['--url', `postgres://nobody:hunter2@127.0.0.1:port/none`],
      ['--url', `postgres://postgres@${address}/hunter2@rest`],
    ]) {
      const result = await run(['postgres', 'status', ...args], {});
      expect(result.exitCode).toBeGreaterThan(0);
      expect(JSON.stringify(result)).not.toContain('hunter2');
    }
  });
});
