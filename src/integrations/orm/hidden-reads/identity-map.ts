import { Dependants, type OuterLoad } from '../../../cache/index.js';
import { type Method, wrapMethod } from '../wrap-method.js';
import { batchApart, type DataLoader } from './data-loader.js';
import { watchQueryCache } from './query-caches.js';

/*
 * MikroORM answers from its identity map with no query, and merges fresh rows into older entities. Reading from a
 * fork would hand the caller entities that its own `flush` ignores. So MikroORM works as it always does, and a load
 * is stored only if all the data of each entity that it met was read beneath it.
 */

export interface EntityManager {
  readonly unitOfWork: object;
  readonly entityFactory: object;
  readonly entityLoader: object;
  readonly refLoader?: DataLoader;
  readonly colLoader?: DataLoader;
  readonly colLoaderMtoN?: DataLoader;
}

interface Entity {
  readonly [property: string]: unknown;
  readonly __helper?: {
    readonly __initialized: boolean;
    readonly __em?: EntityManager;
    readonly __meta: { readonly relations: readonly { name: string; kind: string }[] };
    toReference(): object;
  };
}

interface Reference {
  unwrap(): Entity;
}

interface Collection {
  readonly owner: Entity;
  readonly _count?: number;
  isInitialized(): boolean;
}

const REASON =
  "it shared an entity with other code through MikroORM's identity map. Read from `em.fork()`, or with `disableIdentityMap: true`";

/** The callers beneath tracked loads that have met an entity, by those loads. */
const holders = new WeakMap<Entity, Map<OuterLoad, Dependants>>();

function hold(entity: Entity, caller: Dependants | undefined): void {
  if (!caller) return;
  const known = holders.get(entity) ?? new Map<OuterLoad, Dependants>();
  holders.set(entity, known);
  for (const load of caller.loads) known.set(load, caller);
}

/** The running code may add data to the entity, which the other loads that hold it would use without reading. */
function dropOtherHolders(entity: Entity, caller: Dependants | undefined): void {
  const known = holders.get(entity);
  if (!known) return;
  for (const [load, holder] of known) {
    if (caller?.loads.includes(load)) continue;
    holder.filter((one) => one === load)?.preventStoring(REASON);
    known.delete(load);
  }
}

/** A bare reference has only its key, so any number of loads may hold it. */
function meet(entity: Entity | undefined, hasData = entity?.__helper?.__initialized): void {
  if (!entity?.__helper) return;
  const caller = Dependants.around();
  if (hasData) {
    // It may have unsaved changes too.
    caller?.filter((load) => !holders.get(entity)?.has(load))?.preventSharing(REASON);
    dropOtherHolders(entity, caller);
  }
  hold(entity, caller);
}

/** A common batch would make each of its loads meet the entities of the others. */
function separateBatches(entity: Entity): void {
  const em = entity.__helper?.__em;
  if (!em || !Dependants.around()) return;
  for (const loader of [em.refLoader, em.colLoader, em.colLoaderMtoN]) if (loader) batchApart(loader);
}

function before<This extends object>(
  instance: This,
  name: string,
  note: (self: This, args: unknown[]) => void,
): void {
  const wrap = (original: Method<This>): Method<This> =>
    function (...args) {
      note(this, args);
      return original.apply(this, args);
    };
  wrapMethod(Object.getPrototypeOf(instance) as This, name, wrap);
}

function after(instance: object, name: string, note: (entity: Entity) => void): void {
  const wrap = (original: Method<object>): Method<object> =>
    function (...args) {
      const entity = original.apply(this, args);
      if (entity) note(entity as Entity);
      return entity;
    };
  wrapMethod(Object.getPrototypeOf(instance) as object, name, wrap);
}

function noteReference(reference: Reference): void {
  meet(reference.unwrap());
  separateBatches(reference.unwrap());
}

function noteCollection(collection: Collection): void {
  const { owner, _count } = collection;
  meet(owner, owner.__helper?.__initialized || collection.isInitialized() || _count !== undefined);
  dropOtherHolders(owner, Dependants.around());
  separateBatches(owner);
}

/** The classes of references and collections can be reached only through an entity. */
function relationWatcher(): (entity: Entity) => void {
  let [hasReferences, hasCollections] = [false, false];
  return (entity) => {
    const helper = hasCollections ? undefined : entity.__helper;
    if (!helper) return;
    if (!hasReferences) before(helper.toReference() as Reference, 'load', noteReference);
    hasReferences = true;
    for (const { name, kind } of helper.__meta.relations) {
      const collection = (kind === '1:m' || kind === 'm:n') && (entity[name] as Collection | undefined);
      if (!collection || typeof collection.isInitialized !== 'function') continue;
      for (const method of ['load', 'init', 'loadCount']) before(collection, method, noteCollection);
      hasCollections = true;
    }
  };
}

/** Forks are made all the time, so the classes are changed. `prototype` is that of the most basic manager. */
export function watchIdentityMap(em: EntityManager, prototype: object): void {
  const watchRelations = relationWatcher();
  after(em.unitOfWork, 'getById', meet);
  after(em.entityFactory, 'createEntity', (entity) => hold(entity, Dependants.around()));
  after(em.entityFactory, 'create', (entity) => (watchRelations(entity), meet(entity)));
  before(em.entityLoader, 'populate', (_, [, entities]) => {
    for (const entity of entities as Entity[]) meet(entity);
  });
  const isHit = (answer: unknown): boolean => (answer as { data?: unknown } | undefined)?.data !== undefined;
  watchQueryCache('MikroORM', prototype, 'tryCache', isHit);
}
