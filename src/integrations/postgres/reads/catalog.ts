import type { Queryable } from '../queryable.js';
import type { Selection } from '../selection.js';
import { ANY_CHANGE, bulkTag, hashOf, tableTag, valueTag } from '../tags.js';
import { Analysis } from './analysis.js';
import { readDefinitions } from './definitions.js';
import type { Effects, TableRead } from './effects.js';
import { Functions } from './functions.js';
import { Relations, temporaryTable, type WatchedTables } from './relations.js';
import { Shapes } from './shapes.js';
import { type Bindings, canonicalTexts } from './values.js';

export interface Reads {
  tags: string[];
  /** Why the result must not be stored, to follow "not stored, since". */
  obstacle?: string;
  /** It names something that the catalog lacks, so the catalog should be read again. */
  isUnknown?: boolean;
}

/** Names for which this process has made a temporary table that hides a lasting one. They outlive a catalog. */
const hiddenNames = new Set<string>();

/** What statements read and write, by the schema at one moment. No method throws. */
export class Catalog {
  private readonly shapes: Shapes;

  constructor(
    private readonly relations: Relations,
    functions: Functions,
  ) {
    this.shapes = new Shapes((statements) => {
      const effects = new Analysis(relations, functions).run(statements);
      for (const name of effects.temporary)
        if (relations.named(undefined, name).length > 0) hiddenNames.add(name);
      return effects;
    });
  }

  /** The name under which a table's tags go. */
  familyOf(oid: number): string | undefined {
    return this.relations.familyOf(oid);
  }

  readsOf(text: string, values: readonly unknown[] | undefined): Reads {
    const { effects, literals } = this.shapes.of(text);
    const obstacle = effects.obstacle ?? hiddenObstacle(effects);
    return {
      tags: effects.readsAny ? [ANY_CHANGE] : tagsOf(effects.reads, { values, literals }),
      ...(obstacle !== undefined && { obstacle }),
      ...(effects.isUnknown && { isUnknown: true }),
    };
  }

  /** The families of the watched tables that a statement may change. */
  writesOf(text: string): readonly string[] | 'any' {
    const { writesAny, writes } = this.shapes.of(text).effects;
    return writesAny ? 'any' : [...writes];
  }
}

export async function readCatalog(
  db: Queryable,
  watched: WatchedTables,
  selection: Selection,
): Promise<Catalog> {
  const definitions = await readDefinitions(db);
  return new Catalog(
    new Relations(definitions.relations, watched, selection),
    new Functions(definitions, selection),
  );
}

function hiddenObstacle({ unqualified }: Effects): string | undefined {
  for (const name of hiddenNames) if (unqualified.has(name)) return `it may read ${temporaryTable(name)}`;
  return undefined;
}

function tagsOf(reads: readonly TableRead[], bindings: Bindings): string[] {
  const found = reads.map((read) => ({ family: read.family, tags: valueTagsOf(read, bindings) }));
  const whole = new Set(found.filter(({ tags }) => !tags).map(({ family }) => family));
  return [
    ...new Set(found.flatMap(({ family, tags }) => (tags && !whole.has(family) ? tags : tableTag(family)))),
  ];
}

function valueTagsOf({ family, keys }: TableRead, bindings: Bindings): string[] | undefined {
  for (const { column, kind, terms } of keys) {
    const texts = canonicalTexts(terms, kind, bindings);
    if (texts)
      return [bulkTag(family), ...Array.from(texts, (text) => valueTag(family, column, hashOf(text)))];
  }
  return undefined;
}
