import { isSet } from 'node:util/types';
import {
  CacheError,
  isWorthStoring,
  type Key,
  type NamedCache,
  type Stamp,
  type WriteSet,
} from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';
import { warnOfOddKeys } from './odd-keys.js';
import { BegunCondition, type BegunStep, type WriteStep } from './write-step.js';

export interface KeyStepRules {
  readonly method: string;
  /** The cache, which a provider that loads late may be the one to declare. */
  readonly cache: () => NamedCache | undefined;
  /** Undefined for the whole cache. */
  readonly key: CompiledExpression | undefined;
  /** The key with default values if `key` has none, or the reverse. A reader may have either, so both are removed. */
  readonly otherKey: CompiledExpression | undefined;
  readonly isDefaultKey: boolean;
  readonly multi: boolean;
  readonly invalidateOnError: boolean;
  readonly condition: CompiledExpression | undefined;
  /** Undefined for a removal. */
  readonly value: CompiledExpression | undefined;
}

/** A key as given and in canonical form. That is undefined if there is no scope. */
type Selected = readonly [given: unknown, key: Key | undefined, otherSpellings: Key[]];

/** Up to this many keys are evaluated again for each read beneath the method. */
const MOST_RECHECKED = 32;

const NO_STEP: BegunStep = { finish: () => undefined, fail: () => undefined };

function listOf(value: unknown, option: string): unknown[] {
  if (Array.isArray(value) || isSet(value)) return [...(value as Iterable<unknown>)];
  throw new CacheError('CACHE_EXPRESSION', `with \`multi\`, \`${option}\` must give a list.`);
}

const isNil = (value: unknown): boolean => value === null || value === undefined;

const keysOf = (selected: readonly Selected[]): (Key | undefined)[] =>
  selected.flatMap(([, key, otherSpellings]) => [key, ...otherSpellings]);

function removeAll(cache: NamedCache, selected: readonly Selected[], writes: WriteSet): void {
  for (const key of keysOf(selected)) {
    if (key === undefined) writes.clear(cache);
    else writes.remove(cache, key);
  }
}

/** Updates or removes keys of one cache, or clears it. Whatever goes wrong, it errs toward removal. */
export class KeyStep implements WriteStep {
  constructor(private readonly rules: KeyStepRules) {}

  storesInto(): NamedCache | undefined {
    const cache = this.rules.value && this.rules.cache();
    // An update can't know what its value was built from, so in a tracked cache it only removes.
    return cache?.config.track ? undefined : cache;
  }

  begin(args: unknown[], target: unknown): BegunStep {
    const { method, key, otherKey, isDefaultKey, value, invalidateOnError } = this.rules;
    const cache = this.rules.cache();
    if (!cache) return NO_STEP;
    const fault = (outcome: string, error: unknown): void => cache.observer.fault(method, outcome, error);
    const condition = new BegunCondition(this.rules.condition, args, target, (error) =>
      fault('the entry is removed, since `condition` threw', error),
    );
    const selectEarly = (expression: CompiledExpression | undefined) =>
      expression && early(expression, args, target, (given) => this.select(cache, given));
    const before = selectEarly(key);
    const others = selectEarly(otherKey);
    let masked: Set<Key | undefined> | undefined;

    const hidesKey = (storage: object, read: Key | undefined): boolean => {
      if (storage !== cache.storage) return false;
      if (!before || read === undefined) return true;
      masked ??= new Set(keysOf([...before, ...(others ?? [])]));
      if (masked.has(read) || masked.has(undefined)) return true;
      // The method may have changed its arguments by now, as an ORM does when it gives a new row its id.
      if (before.length > MOST_RECHECKED) return before.some(([given]) => isNil(given));
      return keysOf(selectEarly(key) ?? []).includes(read);
    };
    const fail = (writes: WriteSet): void => {
      if (!invalidateOnError || !condition.mayHold) return;
      const now = selectEarly(key);
      if (!before && !now) writes.clear(cache);
      removeAll(
        cache,
        [others, before, now].flatMap((selected) => selected ?? []),
        writes,
      );
    };
    const finish: BegunStep['finish'] = (result, writes, stamp) => {
      const verdict = condition.verdictOn(result);
      if (verdict === 'no') return;
      if (!key) return writes.clear(cache);
      let after: Selected[] = [];
      try {
        after = this.select(cache, key.evaluate(args, target, result));
      } catch (error) {
        if (!before) {
          fault('the whole cache is cleared, since `key` failed', error);
          return writes.clear(cache);
        }
      }
      const selected = [...(before ?? []), ...after];
      const givenKeys = ((isDefaultKey && others) || selected).map(([given]) => given);
      warnOfOddKeys(cache, method, givenKeys, isDefaultKey);
      removeAll(cache, [...(others ?? []), ...selected], writes);
      if (!value || !stamp || verdict === 'doubt') return;
      try {
        this.store(cache, after, value.evaluate(args, target, result), target, writes, stamp);
      } catch (error) {
        fault('the entry is removed, since `value` failed', error);
      }
    };
    return { hidesKey, finish, fail };
  }

  private select(cache: NamedCache, given: unknown): Selected[] {
    return (this.rules.multi ? listOf(given, 'key') : [given]).map((one) => {
      const key = cache.keys.keyOf(one);
      return [one, key, key === undefined ? [] : cache.keys.otherSpellings(one, key)];
    });
  }

  private store(
    cache: NamedCache,
    keys: Selected[],
    given: unknown,
    target: unknown,
    writes: WriteSet,
    stamp: Stamp,
  ): void {
    const { method, multi, isDefaultKey } = this.rules;
    const values = multi ? listOf(given, 'value') : [given];
    if (multi && values.length !== keys.length) {
      throw new CacheError(
        'CACHE_EXPRESSION',
        `\`key\` gives ${keys.length} keys, and \`value\` ${values.length} values.`,
      );
    }
    keys.forEach(([raw, key], index) => {
      if (key === undefined || (isNil(raw) && !isDefaultKey) || !isWorthStoring(cache.config, values[index]))
        return;
      writes.change(cache, key, {
        entry: cache.writer.entryFor(
          method,
          raw,
          values[index],
          target,
          cache.readers.tagsOfUpdate(raw, key, values[index]),
        ),
        stamp,
      });
    });
  }
}
