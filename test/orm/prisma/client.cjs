const { execFileSync } = require('node:child_process');
const { createHash } = require('node:crypto');
const {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} = require('node:fs');
const { join } = require('node:path');
const { PrismaPg } = require('@prisma/adapter-pg');

/** git ignores `.build-*`, and eslint ignores `dist`. */
const CLIENTS = join(__dirname, '../../../.build-prisma/dist');

/** The tables of schema.prisma. `prisma db push` would need an engine that is not on npm. */
const TABLES = `
  create table if not exists authors (id integer primary key, name text not null);
  create table if not exists articles (
    id integer primary key,
    title text not null,
    price numeric(30, 10) not null,
    details jsonb,
    created_at timestamp(3) not null default now(),
    author_id integer not null references authors
  );
  create table if not exists rows (id integer primary key, value text not null);
`;

/** Gives the folder of the client for this schema and this Prisma, and generates it if it is missing. */
function generateClient() {
  const schema = readFileSync(join(__dirname, 'schema.prisma'));
  const versions = ['prisma', '@prisma/client'].map((name) => require(`${name}/package.json`).version);
  const hash = createHash('sha256').update(schema).update(versions.join()).digest('hex');
  const folder = join(CLIENTS, hash.slice(0, 16));
  if (existsSync(folder)) return folder;

  mkdirSync(CLIENTS, { recursive: true });
  const draft = mkdtempSync(join(CLIENTS, 'draft-'));
  try {
    writeFileSync(join(draft, 'schema.prisma'), schema);
    execFileSync(process.execPath, [require.resolve('prisma/build/index.js'), 'generate'], {
      cwd: draft,
      stdio: 'pipe',
      env: {
        ...process.env,
        CHECKPOINT_DISABLE: '1',
        // The CLI downloads its schema engine unless it is given a file. `generate` doesn't need the engine.
        PRISMA_SCHEMA_ENGINE_BINARY: process.execPath,
      },
    });
    renameSync(join(draft, 'client'), folder);
  } catch (error) {
    // Of several processes that generate at once, the first to rename wins.
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
  return folder;
}

const { Prisma, PrismaClient } = require(generateClient());

/** The options for `new PrismaClient`, from a connection string or the options of `pg`. */
function prismaOptions(connection) {
  return {
    adapter: new PrismaPg(typeof connection === 'string' ? { connectionString: connection } : connection),
  };
}

module.exports = { Prisma, PrismaClient, prismaOptions, TABLES };
