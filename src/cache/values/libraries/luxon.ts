import type { Fields } from './library-type.js';

const FRESH_DATE: Fields = { weekData: null, localWeekData: null };
const FRESH_LOCALE: Fields = {
  weekdaysCache: { format: {}, standalone: {} },
  monthsCache: { format: {}, standalone: {} },
  meridiemCache: null,
  eraCache: {},
  fastNumbersCached: null,
};

/** The fields that luxon fills in when something is first read, as they are before that. A key takes these. */
export function unreadFieldsOf(value: object): Fields | undefined {
  if (Object.hasOwn(value, 'isLuxonDateTime')) return FRESH_DATE;
  const isLocale = Object.hasOwn(value, 'fastNumbersCached') && Object.hasOwn(value, 'weekdaysCache');
  return isLocale ? FRESH_LOCALE : undefined;
}
