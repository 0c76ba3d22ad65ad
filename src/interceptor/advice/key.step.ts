import { isSet } from 'node:util/types';
import {
  CacheError,
  defaultKey,
  isWorthStoring,
  type Key,
  type NamedCache,
  type Stamp,
  type WriteSet,
} from '../../cache/index.js';
import { type CompiledExpression, early } from '../expression/compile-expression.js';
import { warnOfOddKeys } from './odd-keys.js';
import { beginCondition, type FinishStep, type WriteStep } from './write-step.js';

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
  readonly condition: CompiledExpression | undefined;
  /** Undefined for a removal. */
  readonly value: CompiledExpression | undefined;
}

/** A key as given and in canonical form. That is undefined if there is no scope. */
type Selected = readonly [given: unknown, key: Key | undefined, shorter: Key[]];

const MOST_OMITTED = 8;

function listOf(value: unknown, option: string): unknown[] {
  if (Array.isArray(value) || isSet(value)) return [...(value as Iterable<unknown>)];
  throw new CacheError('CACHE_EXPRESSION', `with \`multi\`, \`${option}\` must give a list.`);
}

const isNil = (value: unknown): boolean => value === null || value === undefined;

/** `[id, undefined]` also stands for the default key of a call that left its last argument out. */
function shorterKeysOf(cache: NamedCache, given: unknown): Key[] {
  if (!Array.isArray(given) || typeof cache.config.keyConvertor === 'function') return [];
  const keys: Key[] = [];
  const shortest = Math.max(0, given.length - MOST_OMITTED);
  for (let length = given.length - 1; length >= shortest && given[length] === undefined; length--) {
    const key = cache.keys.keyOf(defaultKey(given.slice(0, length)));
    if (key !== undefined) keys.push(key);
  }
  return keys;
}

/** Updates or removes keys of one cache, or clears it. Whatever goes wrong, it errs toward removal. */
export class KeyStep implements WriteStep {
  constructor(private readonly rules: KeyStepRules) {}

  storesInto(): NamedCache | undefined {
    return this.rules.value && this.rules.cache();
  }

  begin(args: unknown[], target: unknown): FinishStep {
    const { method, key, otherKey, isDefaultKey, condition, value } = this.rules;
    const cache = this.rules.cache();
    if (!cache) return () => undefined;
    const fault = (outcome: string, error: unknown): void => cache.observer.fault(method, outcome, error);
    const verdictOn = beginCondition(condition, args, target, (error) =>
      fault('the entry is removed, since `condition` threw', error),
    );
    const before = key && early(key, args, target, (given) => this.select(cache, given));
    const others = otherKey && early(otherKey, args, target, (given) => this.select(cache, given));

    return (result, writes, stamp) => {
      const verdict = verdictOn(result);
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
      for (const [, one, shorter] of [...(others ?? []), ...selected]) {
        if (one === undefined) writes.clear(cache);
        else for (const each of [one, ...shorter]) writes.remove(cache, each);
      }
      if (!value || !stamp || verdict === 'doubt') return;
      try {
        this.store(cache, after, value.evaluate(args, target, result), target, writes, stamp);
      } catch (error) {
        fault('the entry is removed, since `value` failed', error);
      }
    };
  }

  private select(cache: NamedCache, given: unknown): Selected[] {
    return (this.rules.multi ? listOf(given, 'key') : [given]).map((one) => [
      one,
      cache.keys.keyOf(one),
      shorterKeysOf(cache, one),
    ]);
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
      writes.change(cache, key, { entry: cache.entryFor(method, raw, values[index], target), stamp });
    });
  }
}
