import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { readEnvironment } from '../../src/module/env/read-environment.js';
import { ALL_NAMES } from '../../src/module/env/variables.js';

const clean = (options) => ({ options, problems: [], warnings: [] });
const read = (env, areas = []) => readEnvironment(env, areas);

describe('.env.example', () => {
  const example = readFileSync(join(__dirname, '../../.env.example'), 'utf8');
  const env = Object.fromEntries([...example.matchAll(/^#(CACHE_\w+)=(.*)/gm)].map((line) => line.slice(1)));

  it('sets nothing until a line is uncommented', () => {
    expect(example).not.toMatch(/^[^#\r\n]/m);
  });

  it('lists every variable', () => {
    const listed = Object.keys(env).filter((name) => !name.startsWith('CACHE_AREA_'));
    expect(listed.sort()).toEqual(ALL_NAMES.map((name) => `CACHE_${name}`).sort());
  });

  it('sets each option through its variable', () => {
    const withoutRedis = Object.entries(env).filter(([name]) => !name.startsWith('CACHE_REDIS_'));
    expect(read(Object.fromEntries(withoutRedis), ['userData'])).toStrictEqual(
      clean({
        enabled: true,
        debug: false,
        invalidateOnError: false,
        statInterval: '15m',
        basePackages: ['CatalogModule', 'User*Module'],
        methods: { include: ['*Service.*'], exclude: ['ReportService.*'] },
        penetrationProtect: false,
        requestCache: false,
        maxValueSize: '8MB',
        remoteTimeout: '250ms',
        outageExpire: '1s',
        requireRemote: false,
        keyPrefix: 'cache:',
        defaults: {
          cacheType: 'BOTH',
          timeUnit: 'SECONDS',
          expire: '1h',
          jitter: 0.1,
          cacheNullValue: false,
          nullExpire: '1m',
          flushInterval: '1d',
          version: '2',
          readOnly: false,
          keyConvertor: 'sorted',
          scoped: true,
          localExpire: '1m',
          expireAfterAccess: '10m',
          localLimit: 10_000,
          localMaxBytes: '64MB',
          eviction: 'AUTO',
          keepRecent: 256,
          syncLocal: true,
          staleIfError: '1h',
          softTimeout: '500ms',
          loadTimeout: '10s',
          verify: 0.01,
          track: false,
          requestCopy: false,
        },
        areas: {
          userData: {
            redis: { options: { host: 'localhost', port: 6380 } },
            keyPrefix: 'users:',
            defaults: { expire: '5m' },
          },
        },
      }),
    );
  });
});

describe('a value', () => {
  it.each(['true', 'TRUE', '1', 'Yes', 'on', ' "true"\r', "' on '"])('%j is true', (text) => {
    expect(read({ CACHE_ENABLED: text })).toEqual(clean({ enabled: true }));
  });

  it.each(['false', '0', 'NO', 'Off'])('%j is false', (text) => {
    expect(read({ CACHE_ENABLED: text })).toEqual(clean({ enabled: false }));
  });

  it.each(['', ' \r', '""', undefined])('%j is unset', (text) => {
    expect(read({ CACHE_EXPIRE: text, CACHE_REDIS_URL: text, CACHE_TTL: text })).toStrictEqual(clean({}));
  });

  it.each(['300', '5m', '5 Min', '1h30m', 'PT5M', 'forever'])('%j is an expiry', (text) => {
    expect(read({ CACHE_EXPIRE: text })).toEqual(clean({ defaults: { expire: text } }));
  });

  it('may be a choice in any case', () => {
    expect(read({ CACHE_TYPE: 'both' })).toEqual(clean({ defaults: { cacheType: 'BOTH' } }));
  });

  it('may make `syncLocal` strict', () => {
    expect(read({ CACHE_SYNC_LOCAL: 'Strict' })).toEqual(clean({ defaults: { syncLocal: 'strict' } }));
  });

  it('may turn the statistics off', () => {
    expect(read({ CACHE_STAT_INTERVAL: 'off' })).toStrictEqual(clean({}));
  });

  it('may be a bare timeout only beside a time unit', () => {
    const env = { CACHE_TIME_UNIT: 'milliseconds', CACHE_LOAD_TIMEOUT: '250' };
    expect(read(env)).toEqual(clean({ defaults: { timeUnit: 'MILLISECONDS', loadTimeout: '250' } }));
  });

  it.each([
    ['CACHE_ENABLED', 'maybe', 'true, 1, yes or on'],
    ['CACHE_TYPE', 'redis', 'LOCAL, REMOTE, BOTH, REQUEST'],
    ['CACHE_LOCAL_LIMIT', '1,000', '10_000'],
    ['CACHE_LOCAL_LIMIT', '1.000', '10_000'],
    ['CACHE_LOCAL_LIMIT', '0', 'above zero'],
    ['CACHE_EXPIRE', '1,000', "'30s'"],
    ['CACHE_EXPIRE', '1.000', '1_000'],
    ['CACHE_EXPIRE', '0', "'forever'"],
    ['CACHE_REMOTE_TIMEOUT', '250', "'250ms'"],
    ['CACHE_LOAD_TIMEOUT', '250', "'250ms'"],
    ['CACHE_MAX_VALUE_SIZE', 'big', "'8MB'"],
    ['CACHE_JITTER', '10', '10%'],
    ['CACHE_BASE_PACKAGES', ',', 'commas'],
    ['CACHE_AREA_USER_EXPIRE', 'soon', "'30s'"],
  ])('of %s=%s is refused with the accepted forms', (name, text, forms) => {
    const { options, problems } = read({ [name]: text });
    expect(options).toStrictEqual({});
    expect(problems).toEqual([expect.stringContaining(`${name} is "${text}": `)]);
    expect(problems[0]).toContain(forms);
  });

  it('that is wrong hides neither other mistakes nor good values', () => {
    const { options, problems } = read({ CACHE_TYPE: 'x', CACHE_EXPIRE: 'x', CACHE_DEBUG: 'on' });
    expect(options).toEqual({ debug: true });
    expect(problems).toHaveLength(2);
  });
});

describe('a name', () => {
  it.each(['cache_debug', '\uFEFFCACHE_DEBUG', 'ï»¿CACHE_DEBUG', 'CACHE_DEBUG '])('may be %j', (name) => {
    expect(read({ [name]: 'on' })).toEqual(clean({ debug: true }));
  });

  it('may come in two spellings only with one value', () => {
    expect(read({ CACHE_DEBUG: 'on', cache_debug: 'on' })).toEqual(clean({ debug: true }));
    expect(read({ CACHE_DEBUG: 'on', cache_debug: 'off' })).toMatchObject({
      options: {},
      problems: [expect.stringContaining('CACHE_DEBUG and cache_debug')],
    });
  });

  it.each([
    ['CACHE_EXPIRES', 'CACHE_EXPIRE'],
    ['CACHE_EXPRIE', 'CACHE_EXPIRE'],
    ['CACHE_READONLY', 'CACHE_READ_ONLY'],
    ['CACHE_REDIS_URI', 'CACHE_REDIS_URL'],
    ['CACHE_TTL', 'CACHE_EXPIRE'],
    ['CACHE_DEFAULT_TTL', 'CACHE_EXPIRE'],
    ['CACHE_CACHE_NULL_VALUE', 'CACHE_NULL_VALUE'],
    ['CACHE_URL', 'CACHE_REDIS_URL'],
    ['CACHE_REDIS_HOST', 'CACHE_REDIS_URL'],
    ['CACHE_AREA_OTHER_TTL', 'CACHE_AREA_OTHER_EXPIRE'],
    ['CACHE_AREA_USER_LOCL_EXPIRE', 'CACHE_AREA_USER_LOCAL_EXPIRE'],
    ['CACHE_AREA_USER_ENABLED', 'CACHE_ENABLED'],
    ['CACHE_AREA_USER_OUTAGE_EXPIRE', 'CACHE_OUTAGE_EXPIRE'],
  ])('such as %s points to %s', (name, meant) => {
    expect(read({ [name]: '1' }, ['user'])).toEqual({
      options: {},
      problems: [],
      warnings: [expect.stringMatching(`^${name} is ignored: .* ${meant}\\b`)],
    });
  });

  it("is taken for another library's when the right one is set too", () => {
    expect(read({ CACHE_TTL: '5', CACHE_EXPIRE: '5m' }).warnings).toEqual([]);
  });

  it('that a platform adds is ignored silently', () => {
    const env = {
      CACHE_DIR: '/tmp',
      CACHE_DRIVER: 'file',
      CACHE_STORE: 'file',
      CACHE_TIME: '1',
      CACHE_PORT: 'tcp://10.0.0.1:6379',
      CACHE_REDIS_PORT: 'tcp://10.0.0.1:6379',
      CACHE_REDIS_PORT_6379_TCP_ADDR: '10.0.0.1',
      CACHE_REDIS_SERVICE_HOST: '10.0.0.1',
      REDIS_URL: 'redis://other',
    };
    expect(read(env)).toStrictEqual(clean({}));
  });
});

describe('an area', () => {
  it.each([
    ['USER_DATA_EXPIRE', ['userData'], 'userData', 'expire'],
    ['USERDATA_EXPIRE', ['user-data'], 'user-data', 'expire'],
    ['USER_DATA_EXPIRE', ['user'], 'user_data', 'expire'],
    ['USER_EU_EXPIRE', ['user'], 'user_eu', 'expire'],
    ['USER_LOCAL_EXPIRE', [], 'user', 'localExpire'],
    ['USER_LOCAL_EXPIRE', ['userLocal'], 'userLocal', 'expire'],
    ['USER_LOCAL_EXPIRE', ['userLocal', 'user'], 'user', 'localExpire'],
    ['DEFAULT_EXPIRE', ['default'], 'default', 'expire'],
  ])('in CACHE_AREA_%s, with %j in the code, is %s', (rest, known, area, option) => {
    expect(read({ [`CACHE_AREA_${rest}`]: '5m' }, known)).toStrictEqual(
      clean({ areas: { [area]: { defaults: { [option]: '5m' } } } }),
    );
  });

  it('is refused when two in the code are spelled alike', () => {
    const { problems } = read({ CACHE_AREA_A_B_EXPIRE: '5m' }, ['aB', 'a-b']);
    expect(problems).toEqual([expect.stringContaining("'aB' and 'a-b'")]);
  });
});

describe('any environment', () => {
  it('is read without a throw, and without showing a password', () => {
    const prefix = fc.constantFrom('CACHE_', 'CACHE_AREA_X_', 'cache_area_');
    const name = fc.tuple(prefix, fc.oneof(fc.constantFrom(...ALL_NAMES), fc.string()));
    const url = fc.tuple(fc.string(), fc.string()).map(([a, b]) => `redis://u:s3cret${a}@h${b}`);
    const env = fc.dictionary(
      name.map((parts) => parts.join('')),
      fc.oneof(fc.string(), url),
    );
    fc.assert(
      fc.property(env, (variables) => {
        const { problems, warnings } = read(variables, ['x']);
        expect([...problems, ...warnings].join()).not.toContain('s3cret');
      }),
      { seed: 20240611, numRuns: 1000 },
    );
  });
});
