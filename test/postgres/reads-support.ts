import { Client } from 'pg';
import { install, readWatched } from '../../src/integrations/postgres/database/index';
import { loadParser, readCatalog } from '../../src/integrations/postgres/reads/index';
import { Selection } from '../../src/integrations/postgres/selection';
import { ANY_CHANGE, bulkTag, hashOf, tableTag, valueTag } from '../../src/integrations/postgres/tags';
import { startPostgres } from '../support/postgres';

/** A database with the real triggers. `afterInstall` makes what they don't cover. */
export async function openDatabase(schema: string, afterInstall = '') {
  const server = await startPostgres();
  const database = await server.createDatabase();
  const client = new Client(database.superuserUrl);
  await client.connect();
  await client.query(schema);
  await install(client as any, new Selection(undefined));
  await client.query(afterInstall);
  await loadParser();
  return {
    client,
    database,
    async catalog(ignore: string[] = []) {
      return readCatalog(
        client as any,
        (await readWatched(client as any))!.tables,
        new Selection(undefined, ignore),
      );
    },
    async close() {
      await client.end();
      await server.stop();
    },
  };
}

/** Tags from words: `author` is the table, `author.id=1,2` some of its rows, and `*` any change. */
export function tags(words: string): string[] {
  const all = (words.match(/\S+/g) ?? []).flatMap((word) => {
    if (word === '*') return [ANY_CHANGE];
    const [, family, column, values] = /^([^.]+)(?:\.(\w+)=(.*))?$/.exec(word)!;
    if (!column) return [tableTag(family)];
    return [
      bulkTag(family),
      ...(values ? values.split(',') : []).map((v) => valueTag(family, column, hashOf(v))),
    ];
  });
  return [...new Set(all)].sort();
}
