import {
  isOff,
  parseByteSize,
  parseDuration,
  parseTimeout,
  refuse,
  type TimeUnit,
} from '../../cache/index.js';

/** Turns a variable's text into an option's value, or throws what `refuse` makes. */
export type Form<T> = (text: string, unit?: TimeUnit) => T;

const TRUE = /^(true|1|yes|y|on|enabled?)$/i;
const FALSE = /^(false|0|no|n|off|disabled?)$/i;

/** Drops the spaces, line ends and quotes that shells and `.env` files leave around a value. */
export function unwrap(raw: string): string {
  const text = raw.trim();
  return /^(['"])[^]*\1$/.test(text) ? text.slice(1, -1) : text;
}

export const anyText: Form<string> = (text) => text;

export const flag: Form<boolean> = (text) => {
  if (TRUE.test(text)) return true;
  if (FALSE.test(text)) return false;
  throw refuse(text, 'use true, 1, yes or on; or false, 0, no or off');
};

export const flagOrStrict: Form<boolean | 'strict'> = (text) => {
  if (text.toLowerCase() === 'strict') return 'strict';
  if (TRUE.test(text) || FALSE.test(text)) return flag(text);
  throw refuse(text, 'use true, 1, yes or on; false, 0, no or off; or strict');
};

export const count: Form<number> = (text) => {
  const value = /^\d+(_\d+)*$/.test(text) ? Number(text.replaceAll('_', '')) : NaN;
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw refuse(text, 'use a whole number above zero, such as 1000 or 10_000');
};

export const share: Form<number> = (text) => {
  const [, amount, percent] = /^(\d+(?:\.\d+)?|\.\d+)\s*(%)?$/.exec(text) ?? [];
  const value = Number(amount) / (percent ? 100 : 1);
  if (value <= 1) return value;
  throw refuse(text, 'use a fraction from 0 to 1, such as 0.1, or a percentage such as 10%');
};

export const list: Form<string[]> = (text) => {
  const items = text.split(/[\s,;'"]+/).filter(Boolean);
  if (items.length > 0) return items;
  throw refuse(text, 'use a list separated by commas or spaces');
};

/** For a setting that is off by default. `off` is the option's value for that, so that an area can override. */
export function orOff<T, const Off>(form: Form<T>, off: Off): Form<T | Off> {
  return (text, unit) => (FALSE.test(text) || isOff(text) ? off : form(text, unit));
}

/** Checks a quantity and keeps its text, which the engine parses with the rest of the options. */
function quantity(parse: Form<number>): Form<string> {
  return (text, unit) => {
    if (/^[1-9]\d{0,2}\.000(?!\d)/.test(text)) {
      throw refuse(text, 'the dot may or may not separate thousands, so write it as in 1000, 1_000 or 1');
    }
    parse(text, unit);
    return text;
  };
}

export const duration = quantity(parseDuration);
export const timeout = quantity(parseTimeout);
export const size = quantity(parseByteSize);
