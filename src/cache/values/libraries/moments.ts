import {
  definesMethods,
  type Fields,
  fieldsOf,
  type LibraryRecognizer,
  withPrototype,
} from './library-type.js';

/** A moment or a duration. */
interface Moment extends Fields {
  _locale?: { readonly _abbr: string };
  _z?: { readonly name: string } | null;
  locale(name: string): unknown;
  clone(): Moment;
  tz?(name: string): Moment;
  valueOf(): number;
}

/** The locale and the zone are the library's shared tables, so they are stored by name. */
function dataOf(value: Moment): Fields {
  const data = fieldsOf(value);
  if (value._locale) data._locale = value._locale._abbr;
  if (value._z) data._z = value._z.name;
  return data;
}

function restoreTables(copy: Moment, { _locale: locale, _z: zone }: Fields): Moment {
  if (typeof locale === 'string') {
    copy.locale(locale);
    if (copy._locale?._abbr !== locale) throw new Error(`it needs moment's locale ${locale}`);
  }
  if (typeof zone === 'string') {
    copy._z = null;
    copy._z = copy.clone().tz?.(zone)._z;
    if (copy._z?.name !== zone) throw new Error(`it needs moment's time zone ${zone}`);
  }
  return copy;
}

/** How a moment was parsed is no part of its key. */
function momentKey(value: Moment): unknown[] {
  const offset = value._isUTC ? (value._offset ?? 0) : 'local';
  return ['moment', value.valueOf(), offset, value._z?.name ?? null, value._locale?._abbr];
}

function durationKey({ _isValid, _months, _days, _milliseconds, _locale }: Moment): unknown[] {
  return ['moment.duration', _isValid, _months, _days, _milliseconds, _locale?._abbr];
}

/** The dates and durations of moment, with the zones of moment-timezone. */
export const recognizeMoment: LibraryRecognizer = (prototype) => {
  if (!definesMethods(prototype, 'localeData', 'locale', 'lang', 'clone')) return undefined;
  const isDuration = definesMethods(prototype, 'humanize', '_bubble');
  if (!isDuration && !definesMethods(prototype, 'creationData', 'parsingFlags')) return undefined;
  return {
    name: isDuration ? 'moment:Duration' : 'moment:Moment',
    encode: dataOf,
    decode: (data: Fields) => restoreTables(withPrototype<Moment>(prototype, data), data),
    keyOf: isDuration ? durationKey : momentKey,
  };
};
