import { Dependants, isThenable } from '../../../cache/index.js';
import { wrapMethod } from '../wrap-method.js';

/** An ORM's own query cache answers with no query, and with rows of any age. `isHit` gets what `method` gives. */
export function watchQueryCache(
  orm: string,
  cache: object,
  method: string,
  isHit: (answer: unknown) => boolean,
): void {
  const reason = `${orm}'s own query cache answered. Turn that cache off for the query`;
  wrapMethod(
    cache,
    method,
    (original) =>
      function (...args) {
        const callers = Dependants.around();
        const result = original.apply(this, args);
        if (!callers) return result;
        const note = (answer: unknown): unknown => (isHit(answer) && callers.preventStoring(reason), answer);
        return isThenable(result) ? result.then(note) : note(result);
      },
  );
}
