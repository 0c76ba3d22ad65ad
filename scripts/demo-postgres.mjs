// Runs a PostgreSQL and the sample blog on it, until Ctrl-C.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import pg from 'pg';
import { postgresFolder } from './postgres/binary.cjs';
import { launchPostgres } from './postgres/launch.cjs';
import { launchSampleApp } from './sample-app/launch.cjs';

/** The app connects as an ordinary role, which is all that the install needs. */
const SCHEMA = `
  CREATE ROLE blog LOGIN;
  GRANT CREATE ON DATABASE postgres TO blog;
  GRANT CREATE ON SCHEMA public TO blog;
  SET ROLE blog;
  CREATE TABLE article (id serial PRIMARY KEY, author varchar NOT NULL, title varchar NOT NULL);
  CREATE INDEX ON article (author);
  INSERT INTO article (author, title) VALUES ('ada', 'On engines'), ('ada', 'On numbers'), ('grace', 'On compilers');`;

const interrupted = new Promise((resolve) => {
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, resolve);
});

async function createBlog(superuserUrl) {
  const client = new pg.Client(superuserUrl);
  await client.connect();
  await client.query(SCHEMA).finally(() => client.end());
  return superuserUrl.replace('//postgres@', '//blog@');
}

function instructions(app, database) {
  const besideServer = join(postgresFolder(), 'psql');
  const psql = existsSync(besideServer) ? besideServer : 'psql';
  return `
  App          ${app}
  PostgreSQL   ${database}

  In another terminal, read twice. The log here shows a miss, then a hit.
    curl ${app}/articles/1
    curl ${app}/authors/ada/articles

  Change the row behind the app's back, and read again. Articles 2 and 3 stay cached.
    ${psql} ${database} -c "UPDATE article SET title = 'Changed in psql' WHERE id = 1"

  Or change it through the app, which has no writing decorator.
    curl -X PATCH ${app}/articles/1 -d title=Changed
    curl ${app}/stats

  Ctrl-C stops everything.
`;
}

let postgres, app;

try {
  postgres = await launchPostgres();
  const url = await createBlog(postgres.url);
  app = await launchSampleApp({
    main: 'blog/main.js',
    env: { PORT: process.env.PORT?.trim() || '3000', CACHE_POSTGRES_URL: url, CACHE_DEBUG: 'true' },
    onLine: (line) => app && console.log(line),
  });
  console.log(instructions(app.url, url));
  await Promise.race([interrupted, app.exited]);
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
} finally {
  await app?.stop();
  await postgres?.stop();
}
