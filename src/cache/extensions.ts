import type { AroundBackground } from './load/background-loads.js';
import type { Recognizer } from './values/recognizers.js';

/** What integrations add to the caches of one app, also after those were made. */
export class Extensions {
  readonly recognizers: Recognizer[] = [];
  /** Each runs a refresh or a `verify` check inside something of its own, such as a unit of work. */
  readonly aroundBackground: AroundBackground[] = [];
  /** Each runs beneath a tracked load, as its asynchronous method has just ended. */
  readonly beforeLoadEnds: (() => void)[] = [];
  /** Each runs when the app closes, before the stores do. It must not reject. */
  readonly onClose: (() => unknown)[] = [];
}
