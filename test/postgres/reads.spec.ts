import type { Catalog } from '../../src/integrations/postgres/reads/index';
import { loadParser, readCatalogFingerprint } from '../../src/integrations/postgres/reads/index';
import { bulkTag, hashOf, valueTag } from '../../src/integrations/postgres/tags';
import { openDatabase, tags } from './reads-support';

const SCHEMA = `
  CREATE EXTENSION citext; CREATE EXTENSION pgcrypto;
  CREATE COLLATION loose (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
  CREATE TABLE author (id int PRIMARY KEY, name text, token uuid UNIQUE, email citext UNIQUE, code char(3),
    nick text COLLATE loose UNIQUE);
  CREATE TABLE post (id bigint PRIMARY KEY, author_id int REFERENCES author ON DELETE CASCADE,
    slug varchar(20) UNIQUE, score int);
  CREATE INDEX ON post (author_id);
  CREATE TABLE note (id int PRIMARY KEY, post_id bigint REFERENCES post); CREATE INDEX ON note (post_id);
  CREATE TABLE audit (id int); CREATE TABLE audited (id int); CREATE TABLE stamped (id int);
  CREATE TABLE ruled (id int); CREATE RULE r AS ON INSERT TO ruled DO ALSO DELETE FROM audit;
  CREATE TABLE attributes (id int PRIMARY KEY);
  CREATE TABLE "Odd.""Name" ("The Id" int PRIMARY KEY);
  CREATE VIEW posts AS SELECT id AS post_id, author_id, slug FROM post;
  CREATE VIEW bylines AS SELECT p.post_id, p.slug, a.id, a.name FROM posts p JOIN author a ON a.id = p.author_id;
  CREATE VIEW best AS SELECT * FROM post ORDER BY score LIMIT 3;
  CREATE TABLE event (id int, day int) PARTITION BY RANGE (day); CREATE INDEX ON event (id);
  CREATE TABLE early PARTITION OF event FOR VALUES FROM (0) TO (10); CREATE INDEX ON early (day);
  CREATE TABLE base (id int PRIMARY KEY); CREATE TABLE derived () INHERITS (base);
  CREATE TABLE split (id int) PARTITION BY LIST (id);
  CREATE TABLE secret (id int PRIMARY KEY); ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
  CREATE POLICY p ON secret USING (EXISTS (SELECT FROM author WHERE name = current_user));
  CREATE SCHEMA one; CREATE SCHEMA two;
  CREATE TABLE one.item (id int PRIMARY KEY, a int UNIQUE); CREATE TABLE two.item (a int, id int PRIMARY KEY);
  CREATE VIEW one.note AS SELECT * FROM public.note;
  CREATE MATERIALIZED VIEW totals AS SELECT count(*) FROM post; CREATE SEQUENCE counter;
  CREATE FOREIGN DATA WRAPPER w; CREATE SERVER s FOREIGN DATA WRAPPER w; CREATE FOREIGN TABLE far (id int) SERVER s;
  CREATE FUNCTION twice(int) RETURNS int LANGUAGE sql AS 'SELECT $1 * 2';
  CREATE FUNCTION counted() RETURNS bigint LANGUAGE sql IMMUTABLE AS 'SELECT count(*) FROM post';
  CREATE FUNCTION standard() RETURNS bigint RETURN (SELECT count(*) FROM post);
  CREATE FUNCTION defaulted(n bigint DEFAULT counted()) RETURNS bigint LANGUAGE sql AS 'SELECT n';
  CREATE FUNCTION assigned() RETURNS int LANGUAGE plpgsql AS 'DECLARE n int; BEGIN n := (SELECT 1 FROM post); RETURN n; END';
  CREATE FUNCTION total() RETURNS bigint LANGUAGE plpgsql AS 'BEGIN RETURN (SELECT * FROM totals); END';
  CREATE FUNCTION dynamic() RETURNS void LANGUAGE plpgsql AS $$BEGIN EXECUTE 'SELECT 1'; END$$;
  CREATE FUNCTION dynamic_read() RETURNS void LANGUAGE plpgsql STABLE AS $$BEGIN EXECUTE 'SELECT 1'; END$$;
  CREATE FUNCTION logs() RETURNS int LANGUAGE sql AS 'INSERT INTO audit VALUES (1) RETURNING id';
  CREATE VIEW logging AS SELECT logs();
  CREATE TABLE defaults (id int DEFAULT logs());
  CREATE FUNCTION fame(author) RETURNS bigint LANGUAGE sql AS 'SELECT count(*) FROM post';
  CREATE FUNCTION step(bigint, bigint) RETURNS bigint LANGUAGE sql AS 'SELECT counted()';
  CREATE AGGREGATE gather(bigint) (sfunc = step, stype = bigint);
  CREATE OPERATOR ### (function = step, leftarg = bigint, rightarg = bigint);
  CREATE FUNCTION audits() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN INSERT INTO audit VALUES (NEW.id); RETURN NEW; END';
  CREATE TRIGGER t AFTER INSERT ON audited FOR EACH ROW EXECUTE FUNCTION audits();
  CREATE FUNCTION stamps() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.id = 1; RETURN NEW; END';
  CREATE TRIGGER t BEFORE INSERT ON stamped FOR EACH ROW EXECUTE FUNCTION stamps();`;
const AFTER_INSTALL =
  'CREATE TABLE late (id int); CREATE TABLE split_late PARTITION OF split FOR VALUES IN (1)';
const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';

let db: Awaited<ReturnType<typeof openDatabase>>;
let catalog: Catalog;

beforeAll(async () => {
  db = await openDatabase(SCHEMA, AFTER_INSTALL);
  catalog = await db.catalog();
}, 60_000);
afterAll(() => db.close());

type Case = [sql: string, expected: string, values?: unknown[]];

function itReads(cases: Case[]) {
  it.each(cases.map(([sql, expected, values]) => ({ sql, expected, values })))(
    '$sql depends on $expected',
    ({ sql, expected, values }) => {
      const reads = catalog.readsOf(sql, values);
      expect({ ...reads, tags: reads.tags.sort() }).toEqual({ tags: tags(expected) });
      expect(catalog.writesOf(sql)).toEqual([]);
    },
  );
}

describe('an equality that restricts a table', () => {
  itReads([
    ['SELECT * FROM author WHERE id = $1', 'author.id=1', [1]],
    ['SELECT count(*) FROM post WHERE $1 = author_id AND score > 3', 'post.author_id=2', [2]],
    ['SELECT * FROM post WHERE author_id = 1 AND id = 2', 'post.id=2'],
    ['SELECT * FROM post WHERE id IN (1, $1, -3) ORDER BY score LIMIT 1', 'post.id=1,2,-3', [2]],
    ['SELECT * FROM post WHERE id = ANY($1::int8[])', 'post.id=1,2', [[1, '2', null]]],
    ['SELECT * FROM post WHERE id = ANY(ARRAY[1, 2])', 'post.id=1,2'],
    ['SELECT * FROM post WHERE id = 1 OR (id = 2 AND score = 1)', 'post.id=1,2'],
    ["SELECT * FROM post WHERE slug::text = 'it''s'::text", "post.slug=it's"],
    [
      'SELECT * FROM author a JOIN post p ON a.id = p.author_id WHERE a.id = 1',
      'author.id=1 post.author_id=1',
    ],
    ['SELECT * FROM author a, post WHERE a.id = author_id AND author_id = 1', 'author.id=1 post.author_id=1'],
    [
      'SELECT * FROM author a LEFT JOIN post p ON a.id = p.author_id WHERE a.id = 1',
      'author.id=1 post.author_id=1',
    ],
    ['SELECT * FROM author JOIN post USING (id) WHERE id = 1', 'author.id=1 post.id=1'],
    [
      'SELECT (SELECT count(*) FROM post WHERE author_id = a.id) FROM author a WHERE id = 1',
      'author.id=1 post.author_id=1',
    ],
    ['SELECT id FROM author WHERE id = 1 UNION SELECT id FROM post WHERE id = 2', 'author.id=1 post.id=2'],
    ['SELECT * FROM post p (author_id, id) WHERE id = 1', 'post.author_id=1'],
    ['WITH author AS (SELECT * FROM post WHERE id = 2) SELECT * FROM author WHERE id = 1', 'post.id=2'],
    ['SELECT * FROM bylines WHERE id = 1', 'author.id=1 post.author_id=1'],
    ['SELECT * FROM attributes WHERE id = 1', 'attributes.id=1'],
    ['SELECT * FROM author WHERE id = 1; SELECT * FROM post', 'author.id=1 post'],
    ["SELECT /* it's 5 */ $$ 6 $$ FROM author WHERE id = 7 -- '", 'author.id=7'],
    ["SELECT /* it's 5 */ $$ 6 $$ FROM author WHERE id = 8 -- '", 'author.id=8'],
    ["SELECT * FROM post WHERE slug = 'a'\n'b'", 'post.slug=ab'],
  ]);

  it('keeps names with quotes, capitals and dots', () => {
    expect(catalog.readsOf('SELECT * FROM "Odd.""Name" WHERE "The Id" = 1', []).tags).toEqual([
      bulkTag('Odd."Name'),
      valueTag('Odd."Name', 'The Id', hashOf('1')),
    ]);
  });
});

describe('what the ORMs send', () => {
  itReads([
    [
      'SELECT "public"."post"."id" FROM "public"."post" WHERE ("public"."post"."id" = $1 AND 1=1) LIMIT $2 OFFSET $3',
      'post.id=4',
      [4, 1, 0],
    ],
    [
      'SELECT "public"."post"."id" FROM "public"."post" WHERE "public"."post"."author_id" IN ($1,$2) OFFSET $3',
      'post.author_id=4,5',
      [4, 5, 0],
    ],
    [
      `SELECT DISTINCT "distinctAlias"."A_id" AS "ids_A_id" FROM (SELECT "A"."id" AS "A_id", "P"."id" AS "P_id"
       FROM "author" "A" LEFT JOIN "post" "P" ON "P"."author_id"="A"."id" WHERE (("A"."id" = $1))) "distinctAlias"
       ORDER BY "A_id" ASC LIMIT 1`,
      'author.id=4 post.author_id=4',
      [4],
    ],
    [
      `SELECT "a".*, "p"."id" AS "p.id" FROM (SELECT "a"."id", "a"."name" FROM "author" AS "a" WHERE "a"."id" = 4 LIMIT 1)
       AS "a" LEFT OUTER JOIN "post" AS "p" ON "a"."id" = "p"."author_id";`,
      'author.id=4 post.author_id=4',
    ],
    [`select "p0".* from "post" as "p0" where "p0"."slug" = 'x' limit 1`, 'post.slug=x'],
    [`select "p0".* from "post" as "p0" where "p0"."slug" = 'y' limit 1`, 'post.slug=y'],
    [
      `select "a"."id", "a_p"."data" as "posts" from "author" "a" left join lateral (select
       coalesce(json_agg(json_build_array("a_p"."id")), '[]'::json) as "data" from (select * from "post" "a_p"
       where "a_p"."author_id" = "a"."id" limit $1) "a_p") "a_p" on true where "a"."id" = $2 limit $3`,
      'author.id=4 post.author_id=4',
      [5, 4, 1],
    ],
    [
      `select (select coalesce(json_agg(agg), '[]') from (select "id" from "post" where "post"."author_id" = "author"."id")
       as agg) as "posts" from "author" where "id" = $1`,
      'author.id=4 post.author_id=4',
      [4],
    ],
  ]);
});

describe('an equality that does not restrict a table', () => {
  itReads([
    ['SELECT * FROM post WHERE id = 1 OR score = 2', 'post'],
    ['SELECT * FROM post WHERE NOT id = 1', 'post'],
    ['SELECT * FROM post WHERE id NOT IN (1)', 'post'],
    ['SELECT * FROM post WHERE id = ALL($1)', 'post', [[]]],
    ['SELECT * FROM post WHERE (id = 1) IS NOT TRUE', 'post'],
    ['SELECT * FROM post WHERE score = 1', 'post'],
    ["SELECT * FROM post WHERE slug LIKE 'a'", 'post'],
    ['SELECT * FROM author a LEFT JOIN post p ON a.id = 1 AND p.author_id = a.id', 'author post.author_id=1'],
    ['SELECT * FROM author a RIGHT JOIN post p ON p.id = 1', 'author post'],
    ['SELECT * FROM author a FULL JOIN post p ON a.id = p.id AND a.id = 1', 'author post'],
    ['SELECT * FROM post a, post b WHERE a.id = 1', 'post'],
    ['SELECT * FROM post WHERE NOT EXISTS (SELECT FROM author WHERE author_id = 1)', 'author post'],
    ['SELECT * FROM best WHERE id = 1', 'post'],
    ['SELECT * FROM (SELECT id, rank() OVER (ORDER BY score) AS r FROM post) p WHERE id = 1', 'post'],
    ['SELECT * FROM (SELECT DISTINCT ON (score) id FROM post) p WHERE id = 1', 'post'],
    ['SELECT * FROM (SELECT score AS id FROM post) p WHERE id = 1', 'post'],
    ['WITH post AS (SELECT * FROM post) SELECT * FROM post WHERE id = 1', 'post'],
    ['WITH post AS (SELECT 1) SELECT * FROM public.post', 'post'],
    ['SELECT * FROM (WITH post AS (SELECT 1) SELECT) x, post', 'post'],
    ['SELECT * FROM post TABLESAMPLE SYSTEM (50)', 'post'],
    ['VALUES ((SELECT 1 FROM post)) LIMIT (SELECT 1 FROM author)', 'author post'],
    ['SELECT * FROM generate_series(1, (SELECT 1 FROM post))', 'post'],
  ]);
});

describe('values that are equal to PostgreSQL and differ as text', () => {
  const byId = 'SELECT * FROM author WHERE id = $1';
  const byToken = 'SELECT * FROM author WHERE token = $1';
  itReads([
    ...['07', ' 7 ', '+7', 7].map((value): Case => [byId, 'author.id=7', [value]]),
    ...['0x7', Buffer.from([0, 0, 0, 7]), { toPostgres: () => 7 }].map((value): Case => [
      byId,
      'author',
      [value],
    ]),
    [byId, 'author.id=', [null]],
    [byId, 'author'],
    ...[UUID.toUpperCase(), `{${UUID}}`, UUID.replaceAll('-', '')].map((v): Case => [
      byToken,
      `author.token=${UUID}`,
      [v],
    ]),
    ["SELECT * FROM author WHERE id = '07'", 'author.id=7'],
    ['SELECT * FROM author WHERE id = 7.0', 'author'],
    ['SELECT * FROM author WHERE id = 6.6::int', 'author'],
    ["SELECT * FROM author WHERE email = 'A'", 'author'],
    ["SELECT * FROM author WHERE nick = 'A'", 'author'],
    ["SELECT * FROM post WHERE slug = 'A' COLLATE loose", 'post'],
    ["SELECT * FROM post WHERE slug = 'abc'::varchar(2)", 'post'],
    ["SELECT * FROM post WHERE slug::citext = 'A'", 'post'],
    ["SELECT * FROM post WHERE slug = E'\\x41'", 'post'],
    ["SELECT * FROM post JOIN author ON slug = nick WHERE slug = 'a'", 'author post.slug=a'],
    ['SELECT * FROM author, post WHERE code = $1 AND slug = $1', 'author post', ['a ']],
    ['SELECT * FROM post WHERE id = ANY($1)', 'post', ['{1}']],
  ]);

  it('takes a bigint', () => {
    expect(catalog.readsOf(byId, [7n]).tags.sort()).toEqual(tags('author.id=7'));
  });

  it('widens past 100 values', () => {
    const read = (length: number) =>
      catalog.readsOf('SELECT FROM post WHERE id = ANY($1)', [[...Array(length).keys()]]);
    expect(read(100).tags).toHaveLength(101);
    expect(read(101).tags).toEqual(tags('post'));
  });
});

describe('policies, partitions, inheritance and schemas', () => {
  itReads([
    ['SELECT * FROM secret WHERE id = 1', 'secret.id=1 author'],
    ['SELECT * FROM event WHERE id = 1', 'event.id=1'],
    ['SELECT * FROM early WHERE id = 1', 'event.id=1'],
    ['SELECT * FROM derived', 'base'],
    ['SELECT * FROM item WHERE id = 1', 'item.id=1'],
    ['SELECT * FROM item WHERE a = 1', 'item'],
    ['SELECT * FROM item i (x) WHERE x = 1', 'item'],
    ['SELECT * FROM one.item WHERE a = 1', 'item.a=1'],
    ['SELECT * FROM note WHERE id = 1', 'note.id=1'],
  ]);
});

describe('functions and commands', () => {
  itReads([
    [
      'SELECT twice(id), lower(name), now(), random(), gen_salt($1) FROM author WHERE id = 1',
      'author.id=1',
      ['bf'],
    ],
    ...[
      'counted()',
      'standard()',
      'defaulted()',
      'assigned()',
      'gather(1)',
      '1 ### 2',
      'a.fame FROM author a',
    ].map((call): Case => [`SELECT ${call}`, '*']),
    ...['BEGIN', 'COMMIT', "SET LOCAL app.id = '1'", 'SHOW search_path', 'SAVEPOINT a', ''].map(
      (sql): Case => [sql, ''],
    ),
  ]);
});

describe('a result that must not be stored', () => {
  it.each([
    ['SELECT * FROM late', /table public.late, which has no working trigger: run .*install/],
    ['SELECT * FROM split', /public.split\b/],
    ['SELECT * FROM totals', /materialized view public.totals.*`ignore`/],
    ['SELECT * FROM far', /foreign table public.far/],
    ['SELECT * FROM counter', /sequence public.counter/],
    ['SELECT * FROM pg_class', /system catalog pg_catalog.pg_class/],
    ['SELECT * FROM information_schema.tables', /system catalog/],
    ['SELECT total()', /calls public.total\(\), where it reads the materialized view/],
    ['SELECT dynamic()', /public.dynamic\(\).*VOLATILE/],
    ['SELECT dynamic_read()', /public.dynamic_read\(\).*not watched/],
    ['SELECT logs()', /writes to audit/],
    ["SELECT nextval('counter')", /nextval/],
    ['SELECT pg_advisory_lock(1)', /pg_advisory_lock/],
    ["SELECT query_to_xml('SELECT 1', true, true, '')", /query_to_xml/],
    ["SELECT table_to_xml('post', true, true, '')", /table_to_xml/],
    ['SELECT * FROM (SELECT * FROM post FOR UPDATE) p', /FOR UPDATE/],
    ['WITH d AS (DELETE FROM post RETURNING *) SELECT * FROM d', /writes to post/],
    ['SELECT 1; UPDATE post SET score = 1', /writes to post/],
    ['SELECT 1 INTO made', /creates a table/],
    ['EXECUTE q', /EXECUTE/],
    ['FETCH c', /FETCH/],
    ['CALL p()', /CALL/],
    ["DO 'BEGIN END'", /DO/],
    ["SELEC 'private'", /^its SQL can't be parsed[^']*$/],
    ['SELECT \0', /can't be parsed/],
  ])('%j', (sql, obstacle) => {
    expect(catalog.readsOf(sql, []).obstacle).toMatch(obstacle);
  });

  it.each(['SELECT * FROM missing', 'SELECT missing()'])('asks for a new catalog after %s', (sql) => {
    expect(catalog.readsOf(sql, [])).toMatchObject({
      obstacle: expect.stringContaining('missing'),
      isUnknown: true,
    });
  });

  it('knows of a temporary table that hides a watched one', () => {
    catalog.writesOf('CREATE TEMP TABLE stamped (id int)');
    expect(catalog.readsOf('SELECT * FROM stamped', []).obstacle).toMatch(/temporary table stamped/);
    expect(catalog.readsOf('SELECT * FROM public.stamped', []).obstacle).toBeUndefined();
  });

  it('is stored once the cause is ignored', async () => {
    const ignoring = await db.catalog([
      'totals',
      'public.late',
      'far',
      'split*',
      'counted',
      'dynamic',
      'nextval',
    ]);
    const read = (sql: string) => ignoring.readsOf(sql, []);
    expect(read("SELECT counted(), dynamic(), total(), nextval('counter') FROM totals, late, far")).toEqual({
      tags: [],
    });
    expect(read('SELECT dynamic_read()')).toEqual({ tags: tags('*') });
    expect(ignoring.writesOf('SELECT dynamic()')).toBe('any');
  });

  it('survives SQL that is nested too deeply', async () => {
    expect(catalog.readsOf(`SELECT ${'a + '.repeat(20_000)}a FROM post`, []).obstacle).toBeDefined();
    await loadParser();
  });
});

describe('what a statement may write', () => {
  it.each<[string, string[] | 'any']>([
    ['INSERT INTO author VALUES (1)', ['author']],
    ['INSERT INTO author VALUES (1) ON CONFLICT (id) DO UPDATE SET id = 2', ['author', 'post']],
    ['DELETE FROM author', ['author', 'post']],
    ['TRUNCATE author CASCADE', ['author', 'note', 'post']],
    ['COPY post FROM STDIN', ['post']],
    ['COPY post TO STDOUT', []],
    ['COPY (DELETE FROM post RETURNING id) TO STDOUT', ['post']],
    ['EXPLAIN ANALYZE DELETE FROM post', ['post']],
    ['WITH d AS (DELETE FROM post RETURNING *) INSERT INTO audit SELECT id FROM d', ['audit', 'post']],
    ['MERGE INTO post USING audit ON true WHEN MATCHED THEN DELETE', ['post']],
    ['INSERT INTO early VALUES (1, 1)', ['event']],
    ['INSERT INTO audited VALUES (1)', ['audit', 'audited']],
    ['INSERT INTO stamped VALUES (1)', ['stamped']],
    ['INSERT INTO defaults DEFAULT VALUES', ['audit', 'defaults']],
    ['INSERT INTO late VALUES (1)', []],
    ['SELECT * FROM logging', ['audit']],
    ['SELECT * FROM post FOR UPDATE', []],
    ...[
      'INSERT INTO ruled VALUES (1)',
      'UPDATE posts SET slug = 1',
      'DELETE FROM missing',
      'SELECT missing()',
      'SELECT dynamic()',
      'DROP TABLE post',
      'CALL p()',
      'EXPLAIN ANALYZE EXECUTE q',
      "COMMIT PREPARED 'a'",
      'nonsense',
    ].map((sql): [string, 'any'] => [sql, 'any']),
  ])('%s', (sql, expected) => {
    const writes = catalog.writesOf(sql);
    expect(writes === 'any' ? writes : [...writes].sort()).toEqual(expected);
  });
});

describe('the fingerprint', () => {
  async function changesWith(...statements: string[]) {
    const before = await readCatalogFingerprint(db.client as any);
    for (const sql of statements) await db.client.query(sql);
    return before !== (await readCatalogFingerprint(db.client as any));
  }

  it.each(
    [
      ['CREATE TABLE fresh (id int)'],
      ['CREATE OR REPLACE VIEW best AS SELECT * FROM post ORDER BY score LIMIT 3'],
      ["CREATE OR REPLACE FUNCTION twice(int) RETURNS int LANGUAGE sql AS 'SELECT $1 * 2'"],
      ['ALTER TABLE audit RENAME TO other', 'ALTER TABLE other RENAME TO audit'],
      ['ALTER TABLE audit RENAME id TO other', 'ALTER TABLE audit RENAME other TO id'],
      ['ALTER TABLE audit ADD extra int', 'ALTER TABLE audit DROP extra'],
      [
        'ALTER TABLE event DETACH PARTITION early',
        'ALTER TABLE event ATTACH PARTITION early FOR VALUES FROM (0) TO (10)',
      ],
      ['ALTER TABLE secret DISABLE ROW LEVEL SECURITY', 'ALTER TABLE secret ENABLE ROW LEVEL SECURITY'],
      ['ALTER SCHEMA one RENAME TO uno', 'ALTER SCHEMA uno RENAME TO one'],
      ['ALTER POLICY p ON secret USING (true)'],
    ].map((statements) => [statements]),
  )('changes with %j', async (statements) => {
    expect(await changesWith(...statements)).toBe(true);
  });

  it.each([
    'CREATE TEMP TABLE scratch (id serial PRIMARY KEY, body text)',
    'TRUNCATE author CASCADE',
    'VACUUM ANALYZE',
    'VACUUM FULL post',
    'REFRESH MATERIALIZED VIEW totals',
    "SELECT nextval('counter')",
  ])('stays with %s', async (sql) => {
    expect(await changesWith(sql)).toBe(false);
  });
});

describe('what any statement may run without naming it', () => {
  async function readsAfter(ddl: string, sql: string) {
    await db.client.query(`BEGIN; ${ddl}`);
    const changed = await db.catalog().finally(() => db.client.query('ROLLBACK'));
    return changed.readsOf(sql, []);
  }

  it('widens to any change for a cast that reads a table', async () => {
    const ddl = 'CREATE CAST (author AS bigint) WITH FUNCTION fame AS IMPLICIT';
    expect(await readsAfter(ddl, 'SELECT abs(a) FROM author a')).toEqual({ tags: tags('*') });
  });

  it("widens to the table for a user's own equality", async () => {
    const ddl = `CREATE FUNCTION alike(varchar, varchar) RETURNS bool RETURN lower($1) = lower($2);
      CREATE OPERATOR = (function = alike, leftarg = varchar, rightarg = varchar)`;
    expect(await readsAfter(ddl, "SELECT * FROM post WHERE slug = 'A'")).toEqual({ tags: tags('post') });
  });
});
