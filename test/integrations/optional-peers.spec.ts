import { execFileSync } from 'node:child_process';

/** The files that a new process loads for one entry point of the built package. */
function filesLoadedBy(entry) {
  const script = `require('${entry}'); console.log(Object.keys(require.cache).join('\\n'))`;
  return execFileSync(process.execPath, ['-e', script], { cwd: __dirname, encoding: 'utf8' });
}

const ORMS = /node_modules.(typeorm|@?prisma|mongoose|mongodb|bson|@mikro-orm|sequelize|drizzle-orm|kysely)/;
const POSTGRES = /node_modules.(pg|libpg-query)\b/;

describe('an entry point loads only what it needs', () => {
  it.each([
    ['nestjs-method-cache', /cjs.integrations|@opentelemetry|@nestjs.terminus/],
    ['nestjs-method-cache', ORMS],
    ['nestjs-method-cache', POSTGRES],
    ['nestjs-method-cache/orm', ORMS],
    ['nestjs-method-cache/orm', POSTGRES],
    ['nestjs-method-cache/postgres', ORMS],
    ['nestjs-method-cache/testing', /@opentelemetry|@nestjs.(terminus|testing)|node_modules.@?jest/],
    ['nestjs-method-cache/otel', /@opentelemetry.sdk|@nestjs.terminus/],
    ['nestjs-method-cache/terminus', /@opentelemetry/],
  ])('%s', (entry, unwanted) => {
    const files = filesLoadedBy(entry);
    expect(files).toMatch(/dist.cjs/);
    expect(files).not.toMatch(unwanted);
  });
});
