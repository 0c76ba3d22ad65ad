import fc from 'fast-check';
import { parseByteSize, parseDuration, parseTimeout } from '../../src/cache/config/quantities.js';

const [SECOND, MINUTE, HOUR, DAY] = [1000, 60_000, 3_600_000, 86_400_000];

describe('a duration', () => {
  it.each([
    ['500ms', 500],
    ['30s', 30 * SECOND],
    ['5m', 5 * MINUTE],
    ['2h', 2 * HOUR],
    ['7d', 7 * DAY],
    ['2 weeks', 14 * DAY],
    ['5 min', 5 * MINUTE],
    [' 5 Minutes\r', 5 * MINUTE],
    ['1h30m', 90 * MINUTE],
    ['1 hour 30 mins', 90 * MINUTE],
    ['1.5h', 90 * MINUTE],
    ['PT5M', 5 * MINUTE],
    ['P1DT2H0.5S', DAY + 2 * HOUR + 500],
    ['10_000ms', 10_000],
    ['0.1ms', 1],
    ['300', 300 * SECOND],
    [300, 300 * SECOND],
    [0.25, 250],
    ['forever', Infinity],
    [' FOREVER ', Infinity],
  ])('%j is %d ms', (given, ms) => expect(parseDuration(given)).toBe(ms));

  it.each([
    ['MILLISECONDS', 2],
    ['SECONDS', 2 * SECOND],
    ['MINUTES', 2 * MINUTE],
    ['HOURS', 2 * HOUR],
    ['DAYS', 2 * DAY],
  ] as const)('counts a bare number, and only that, in %s', (unit, ms) => {
    expect([2, '2', '2s'].map((given) => parseDuration(given, unit))).toEqual([ms, ms, 2 * SECOND]);
  });

  it.each([0, -1, '0', '0s', '-5m', 'PT0S', Infinity, 1e300])(
    'of %p is refused, with forever offered',
    (given) => {
      expect(() => parseDuration(given)).toThrow(/above zero.*'forever'/);
    },
  );

  it.each([
    ...['', ' ', 'soon', 'm', '1h30', '5 m s', '1,5h', '1.2.3s', '1e3', '0x10', '1h-5m', '5s;', '1__0s'],
    // Months and years have no fixed length.
    ...['P1M', 'P1Y', '1mo', '1y', 'P', 'PT', 'P1DT', 'PT1.2.3S'],
    ...[NaN, null, undefined, true, {}],
  ])('%p is refused, with the accepted forms', (given) => {
    expect(() => parseDuration(given)).toThrow(/such as '500ms'/);
  });

  it('is the sum of its terms, in short and in ISO form', () => {
    const amount = fc.nat(500);
    const property = fc.property(amount, amount, amount, fc.integer({ min: 1, max: 500 }), (d, h, m, s) => {
      const ms = d * DAY + h * HOUR + m * MINUTE + s * SECOND;
      expect(parseDuration(`${d}d ${h}h${m} min ${s}s`)).toBe(ms);
      expect(parseDuration(`P${d}DT${h}H${m}M${s}S`)).toBe(ms);
    });
    fc.assert(property, { seed: 1 });
  });
});

describe('a timeout', () => {
  it.each([250, '250'])('of a bare %j is refused, and a unit asked for', (given) => {
    expect(() => parseTimeout(given)).toThrow(/unit.*'250ms'/);
  });

  it('takes a unit in the text or beside it', () => {
    expect([parseTimeout('250ms'), parseTimeout(250, 'MILLISECONDS')]).toEqual([250, 250]);
  });

  it.each(['forever', '25d'])('of %s is refused, since no timer runs that long', (given) => {
    expect(() => parseTimeout(given)).toThrow(/at most/);
  });
});

describe('a size', () => {
  it.each([
    [100, 100],
    ['10_000', 10_000],
    ['100 bytes', 100],
    ['512KB', 512 * 1024],
    ['1.5k', 1536],
    ['8MB', 8 * 1024 ** 2],
    [' 8 MiB\r', 8 * 1024 ** 2],
    ['2gb', 2 * 1024 ** 3],
  ])('%j is %d bytes', (given, bytes) => expect(parseByteSize(given)).toBe(bytes));

  it.each([0, -1, 1.5, NaN, Infinity, '', '0KB', '-1MB', 'MB', '1,5MB', '8 MB each', '1ib', null, {}])(
    '%p is refused, with the accepted forms',
    (given) => expect(() => parseByteSize(given)).toThrow(/such as '512KB'/),
  );
});

it('any text gives a whole number above zero or a configuration error', () => {
  const unit = fc.constantFrom(...'0159._- ptdhmswkb', 'ms', 'min');
  const parser = fc.constantFrom<any>(parseDuration, parseTimeout, parseByteSize);
  const property = fc.property(parser, fc.string({ unit, maxLength: 6 }), (parse, text) => {
    let outcome;
    try {
      const amount = parse(text);
      outcome = Number.isSafeInteger(amount) && amount > 0;
    } catch (error) {
      outcome = error.code === 'CACHE_CONFIG';
    }
    expect(outcome).toBe(true);
  });
  fc.assert(property, { seed: 2, numRuns: 2000 });
});
