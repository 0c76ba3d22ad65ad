import type { Selection } from '../selection.js';
import { OWN_SCHEMA, type RelationDefinition } from './definitions.js';

export type WatchedTables = ReadonlyMap<number, readonly string[]>;

const UNWATCHABLE: Record<string, string> = { m: 'materialized view', f: 'foreign table', S: 'sequence' };

export const IGNORE_FIX = 'list it in `ignore` if its changes may wait for expiry';

export const isTable = ({ kind }: RelationDefinition): boolean => kind === 'r' || kind === 'p';

export const labelOf = ({ schema, name }: { schema: string; name: string }): string => `${schema}.${name}`;

export function addTo<Key, Item>(groups: Map<Key, Item[]>, key: Key, item: Item): void {
  if (!groups.get(key)?.push(item)) groups.set(key, [item]);
}

/** Everything that can be reached from `start`, which is included. */
function reach<Item>(start: Iterable<Item>, next: (item: Item) => Iterable<Item>): Item[] {
  const found = new Set(start);
  for (const item of found) for (const other of next(item)) found.add(other);
  return [...found];
}

/** The relations of a database: what a name may stand for, and whether we see its changes. */
export class Relations {
  /** Whether some user's relation changes unseen, and is not ignored. */
  readonly hasUnseen: boolean;
  private readonly byOid = new Map<number, RelationDefinition>();
  private readonly byName = new Map<string, RelationDefinition[]>();
  private readonly children = new Map<number, RelationDefinition[]>();
  private readonly families = new Map<number, string>();

  constructor(
    readonly all: readonly RelationDefinition[],
    private readonly watched: WatchedTables,
    private readonly selection: Selection,
  ) {
    for (const relation of all) {
      this.byOid.set(relation.oid, relation);
      addTo(this.byName, relation.name, relation);
      for (const parent of relation.parents) addTo(this.children, parent, relation);
    }
    for (const relation of all)
      if (isFamilyMember(relation) && !this.families.has(relation.oid)) this.found(relation);
    this.hasUnseen = all.some(
      (relation) =>
        isUsers(relation) &&
        !relation.isTemporary &&
        !'vS'.includes(relation.kind) &&
        this.ownObstacle(relation),
    );
  }

  get(oid: number): RelationDefinition | undefined {
    return this.byOid.get(oid);
  }

  familyOf(oid: number): string | undefined {
    return this.families.get(oid);
  }

  isWatched({ oid }: RelationDefinition): boolean {
    return this.watched.has(oid);
  }

  isIgnored({ schema, name }: RelationDefinition): boolean {
    return this.selection.ignores(schema, name);
  }

  /** An unqualified name stands for its relations in every schema that an app would have on its search path. */
  named(schema: string | undefined, name: string): RelationDefinition[] {
    const namesakes = this.byName.get(name) ?? [];
    if (schema === 'pg_temp') return namesakes.filter((relation) => relation.isTemporary);
    if (schema !== undefined) return namesakes.filter((relation) => relation.schema === schema);
    const likely = namesakes.filter((relation) => isUsers(relation) || relation.schema === 'pg_catalog');
    return likely.length > 0 ? likely : namesakes;
  }

  withDescendants(relation: RelationDefinition): RelationDefinition[] {
    return reach([relation], ({ oid }) => this.children.get(oid) ?? []);
  }

  /** Why a read of it can't be stored. */
  obstacleOf(relation: RelationDefinition): string | undefined {
    const own = this.ownObstacle(relation);
    if (own) return `it reads ${own}`;
    const other = this.entrances(relation)
      .map((each) => this.ownObstacle(each))
      .find(Boolean);
    return other && `it reads ${labelOf(relation)}, which shares rows with ${other}`;
  }

  /** The columns whose values are logged, whichever table a write names. */
  loggedColumns(relation: RelationDefinition): string[] {
    const lists = this.entrances(relation).map(({ oid }) => this.watched.get(oid));
    return lists.reduce<string[]>(
      (shared, list) => (list ? shared.filter((column) => list.includes(column)) : shared),
      [...(this.watched.get(relation.oid) ?? [])],
    );
  }

  /** The tables that a write can name to change its rows. Only the named table's statement triggers fire. */
  entrances(relation: RelationDefinition): RelationDefinition[] {
    return reach(this.withDescendants(relation), (each) => this.parentsOf(each));
  }

  private parentsOf({ parents }: RelationDefinition): RelationDefinition[] {
    return parents.flatMap((oid) => this.byOid.get(oid) ?? []);
  }

  private ownObstacle(relation: RelationDefinition): string | undefined {
    if (this.isIgnored(relation) || this.isWatched(relation)) return undefined;
    const label = labelOf(relation);
    if (relation.isTemporary) return temporaryTable(relation.name);
    const kind = relation.isSystem ? 'system catalog' : UNWATCHABLE[relation.kind];
    if (kind) return `the ${kind} ${label}, whose changes can't be seen: ${IGNORE_FIX}`;
    if (relation.kind === 'v') return undefined;
    const fix = this.selection.watches(relation.schema, relation.name)
      ? 'run `npx nestjs-method-cache postgres install`'
      : 'add it to `tables`';
    return `the table ${label}, which has no working trigger: ${fix}, or ${IGNORE_FIX}`;
  }

  /** A family takes the first name among its tables with no parent, so that every process picks the same one. */
  private found(first: RelationDefinition): void {
    const seenNames = new Set<string>();
    const members = reach([first], (each) => {
      const namesakes = seenNames.has(each.name) ? [] : (this.byName.get(each.name) ?? []);
      seenNames.add(each.name);
      return [...namesakes, ...this.parentsOf(each), ...(this.children.get(each.oid) ?? [])].filter(
        isFamilyMember,
      );
    });
    const roots = members.filter(({ parents }) => parents.length === 0).map(({ name }) => name);
    const family = roots.sort()[0] ?? first.name;
    for (const { oid } of members) this.families.set(oid, family);
  }
}

export const temporaryTable = (name: string): string =>
  `the temporary table ${name}, whose changes can't be seen: ${IGNORE_FIX}`;

const isUsers = ({ isSystem, schema }: RelationDefinition): boolean => !isSystem && schema !== OWN_SCHEMA;

const isFamilyMember = (relation: RelationDefinition): boolean =>
  isUsers(relation) && !relation.isTemporary && (isTable(relation) || relation.kind === 'f');
