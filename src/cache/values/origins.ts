import type { KnownTypes } from './known-types.js';
import { tableOf } from './libraries/orm-objects.js';

/** Where the classes of a stored value came from. A name alone may mean another class in another process. */
export interface Origin {
  /** The method that stored it. */
  readonly by: string;
  /** The schema and table of each class that is a Sequelize model. */
  readonly tables?: Readonly<Record<string, string>>;
}

/** Which classes each method of one cache has returned in this process. */
export class Origins {
  private readonly returned = new Map<string, Set<string>>();

  constructor(private readonly known: KnownTypes) {}

  /** Notes the classes of a method's value, and gives what its entry records. */
  record(by: string, names: ReadonlySet<string>): Origin {
    let returned = this.returned.get(by);
    if (!returned) this.returned.set(by, (returned = new Set()));
    let tables: Record<string, string> | undefined;
    for (const name of names) {
      returned.add(name);
      const table = this.tableNamed(name);
      if (table !== undefined) (tables ??= {})[name] = table;
    }
    return { by, tables };
  }

  /** Throws unless the class that this process knows by `name` is the one that the entry means. */
  check({ by, tables }: Origin, name: string): void {
    if (!this.returned.get(by)?.has(name) && !this.known.isListed(name))
      throw new Error(`it names the class ${name}, which ${by} has not returned here; list it in \`types\``);
    const table = tables && Object.hasOwn(tables, name) ? tables[name] : undefined;
    if (table !== undefined && table !== this.tableNamed(name))
      throw new Error(`its ${name} belongs to another table or schema`);
  }

  private tableNamed(name: string): string | undefined {
    const prototype = this.known.findPrototype(name);
    return prototype && tableOf(prototype);
  }
}
