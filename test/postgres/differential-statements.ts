/** Generates queries and writes over one schema. Few distinct values, so that reads and writes often meet. */

const COLUMNS = 'id int NOT NULL, ref int, tag text, n int';
const indexes = (table: string) => `CREATE INDEX ON ${table} (ref); CREATE INDEX ON ${table} (tag);`;

export const SCHEMA = `
  CREATE TABLE author (${COLUMNS}, PRIMARY KEY (id)); ${indexes('author')}
  CREATE TABLE post (${COLUMNS}, PRIMARY KEY (id),
    FOREIGN KEY (ref) REFERENCES author ON DELETE CASCADE ON UPDATE CASCADE); ${indexes('post')}
  CREATE TABLE note (${COLUMNS}, PRIMARY KEY (id),
    FOREIGN KEY (ref) REFERENCES post ON DELETE SET NULL ON UPDATE CASCADE); ${indexes('note')}
  CREATE TABLE event (${COLUMNS}, PRIMARY KEY (id)) PARTITION BY RANGE (id); ${indexes('event')}
  CREATE TABLE early PARTITION OF event FOR VALUES FROM (0) TO (4);
  CREATE TABLE late PARTITION OF event DEFAULT;
  CREATE VIEW signed AS SELECT p.id, a.id AS ref, a.tag, p.n FROM post p JOIN author a ON a.id = p.ref;
  CREATE VIEW noted AS SELECT s.id, o.id AS ref, s.tag, o.n FROM signed s LEFT JOIN note o ON o.ref = s.id;
  CREATE FUNCTION notes_of(int) RETURNS int LANGUAGE sql STABLE AS 'SELECT count(*)::int FROM note WHERE ref = $1';
  CREATE FUNCTION touch(int) RETURNS void LANGUAGE sql AS 'UPDATE author SET n = (n + 1) % 8 WHERE id = $1';
  CREATE FUNCTION count_note() RETURNS trigger LANGUAGE plpgsql
    AS 'BEGIN UPDATE event SET n = (n + 1) % 8 WHERE id = NEW.ref; RETURN NULL; END';
  CREATE TRIGGER counted AFTER INSERT ON note FOR EACH ROW EXECUTE FUNCTION count_note();`;

export const TABLES = ['author', 'post', 'note', 'event'];

export interface Statement {
  text: string;
  values: unknown[];
}

export class Statements {
  private values: unknown[] = [];
  private aliases = 0;

  constructor(private state: number) {}

  below(limit: number): number {
    this.state = (Math.imul(this.state, 1664525) + 1013904223) >>> 0;
    return Math.floor((this.state / 2 ** 32) * limit);
  }

  query(): Statement {
    this.values = [];
    this.aliases = 0;
    return { text: this.select(this.below(3), []), values: this.values };
  }

  write(): string {
    const table = this.pick(...TABLES, 'early', 'late');
    const [key, other] = [this.below(8), this.below(8)];
    const upsert = () =>
      `INSERT INTO ${table} VALUES (${key}, ${this.pick<unknown>(other, other, 'NULL')}, 't${this.below(8)}', ${this.below(8)})
       ON CONFLICT (id) DO UPDATE SET ref = excluded.ref, n = excluded.n`;
    if (this.below(100) === 0) return `TRUNCATE ${this.pick('note', 'early', 'event')}`;
    return this.oneOf(
      upsert,
      upsert,
      upsert,
      upsert,
      () => `UPDATE ${table} SET ${this.column()} = ${other} WHERE ${this.column()} = ${key}`,
      () => `UPDATE ${table} SET tag = 't${other}' WHERE id = ${key}`,
      () => `WITH gone AS (DELETE FROM ${table} WHERE id = ${key} RETURNING id) SELECT * FROM gone`,
      () => `SELECT touch(${key})`,
    );
  }

  private pick<T>(...items: T[]): T {
    return items[this.below(items.length)];
  }

  private oneOf(...makers: (() => string)[]): string {
    return this.pick(...makers)();
  }

  private column(): string {
    return this.pick('id', 'id', 'ref', 'ref', 'n');
  }

  private value(): string {
    const value = this.below(8);
    return this.oneOf(
      () => `${value}`,
      () => `'0${value}'`,
      () => `$${this.values.push(value)}`,
      () => `$${this.values.push(` ${value}`)}::int8`,
    );
  }

  /** Every query and FROM item has the columns id, ref, tag and n. */
  private select(depth: number, outer: string[]): string {
    const [a, b, c] = [0, 1, 2].map(() => `t${this.aliases++}`);
    const own = [a];
    let from = this.item(a, depth, outer);
    for (const alias of [b, c].slice(0, this.pick(0, 0, 1, 1, 2))) {
      const type = this.pick('INNER', 'INNER', 'LEFT', 'LEFT', 'RIGHT', 'FULL');
      const isLateral = (type === 'INNER' || type === 'LEFT') && depth > 0 && this.below(3) === 0;
      const item = isLateral
        ? `LATERAL (${this.select(depth - 1, own)}) ${alias}`
        : this.item(alias, depth, outer);
      const link = `${this.pick(...own)}.${this.column()} = ${alias}.${this.column()}`;
      own.push(alias);
      from += ` ${type} JOIN ${item} ON ${link}${this.below(3) === 0 ? ` AND ${this.condition(0, own, [])}` : ''}`;
    }
    const field = (name: string) => `${this.pick(...own)}.${name}`;
    const [id, ref, tag] = [field(this.pick('id', 'id', 'ref')), field('ref'), field('tag')];
    const body = `FROM ${from}${this.below(6) === 0 ? '' : ` WHERE ${this.condition(depth, own, outer)}`}`;
    const list = (n: string) => `${id} AS id, ${ref} AS ref, ${tag} AS tag, ${n} AS n`;
    const plain = () => `SELECT ${list(field('n'))} ${body}`;
    const inner = () => this.select(depth - 1, own);
    return this.oneOf(
      plain,
      plain,
      plain,
      () => `SELECT DISTINCT ${list(field('n'))} ${body}`,
      () => `${plain()} ORDER BY 4, 3, 2, 1 ${this.pick('LIMIT 2', 'OFFSET 1')}`,
      () => `SELECT DISTINCT ON (4) ${list(field('n'))} ${body} ORDER BY 4, 3, 2, 1`,
      () => `SELECT ${list('count(*)::int')} ${body} GROUP BY ${this.pick('1, 2, 3', 'ROLLUP (1, 2, 3)')}`,
      () =>
        `SELECT ${list(this.pick('count(*) OVER ()::int', 'count(*) OVER ()::int', `notes_of(${id})`))} ${body}`,
      () => (depth ? `SELECT ${list(`(SELECT sum(n)::int FROM (${inner()}) s)`)} ${body}` : plain()),
      () =>
        depth ? `(${plain()}) ${this.pick('UNION', 'EXCEPT')} (${this.select(depth - 1, outer)})` : plain(),
      () =>
        depth ? `WITH ${this.pick(...TABLES)} AS (${this.select(depth - 1, outer)}) ${plain()}` : plain(),
    );
  }

  private item(alias: string, depth: number, outer: string[]): string {
    if (depth > 0 && this.below(2) === 0) return `(${this.select(depth - 1, outer)}) ${alias}`;
    return `${this.pick(...TABLES, ...TABLES, 'early', 'signed', 'noted')} ${alias}${this.below(8) ? '' : ' (ref, id)'}`;
  }

  private condition(depth: number, own: string[], outer: string[]): string {
    const column = () =>
      `${own.length === 1 && this.below(2) ? '' : `${this.pick(...own)}.`}${this.column()}`;
    const equality = () => `${column()} = ${this.value()}`;
    const link = () => (outer.length ? `${column()} = ${this.pick(...outer)}.${this.column()}` : equality());
    return this.oneOf(
      equality,
      equality,
      link,
      link,
      link,
      () => `${this.pick(...own)}.tag = 't${this.below(8)}'`,
      () => `${column()} IN (${this.value()}, ${this.value()})`,
      () => `${column()} = ANY($${this.values.push([this.below(8), this.below(8)])})`,
      () => `(${link()} ${this.pick('AND', 'OR')} ${this.condition(depth, own, outer)})`,
      () =>
        this.oneOf(
          () => `NOT ${equality()}`,
          () => `${column()} IS NULL`,
        ),
      () =>
        depth ? `${equality()} AND ${this.pick('', 'NOT')} EXISTS (${this.select(depth - 1, own)})` : link(),
    );
  }
}
