import { compileGlob } from '../../decorators/glob.js';

/** Which tables are watched, and which tables and functions may change unseen. */
export class Selection {
  private readonly tables: ((name: string) => boolean)[] | undefined;
  private readonly ignored: ((name: string) => boolean)[];

  /** A glob matches a bare name, or `schema.name`. */
  constructor(tables: readonly string[] | undefined, ignore: readonly string[] = []) {
    this.tables = tables?.length ? tables.map(compileGlob) : undefined;
    this.ignored = ignore.map(compileGlob);
  }

  watches(schema: string, name: string): boolean {
    const isListed = this.tables?.some((test) => test(name) || test(`${schema}.${name}`)) ?? true;
    return isListed && !this.ignores(schema, name);
  }

  ignores(schema: string, name: string): boolean {
    return this.ignored.some((test) => test(name) || test(`${schema}.${name}`));
  }
}
