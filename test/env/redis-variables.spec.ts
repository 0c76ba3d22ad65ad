import { readEnvironment } from '../../src/module/env/read-environment.js';

const read = (variables) =>
  readEnvironment(
    Object.fromEntries(
      Object.entries<string>(variables).map(([name, text]) => [`CACHE_REDIS_${name}`, text]),
    ),
    [],
  );
const connected = (redis) => ({ options: { redis }, problems: [], warnings: [] });

describe('one server', () => {
  it.each([
    ['db', {}],
    ['db:6380', { port: 6380 }],
    [' "REDIS://db/"\r', {}],
    ['10.0.0.1:6379/2', { host: '10.0.0.1', db: 2 }],
    ['[::1]:6380', { host: '::1', port: 6380 }],
    ['::1', { host: '::1' }],
    ['offsite', { host: 'offsite' }],
    ['redis://none', { host: 'none' }],
    ['rediss://db', { tls: {} }],
    ['redis://db?family=0&db=3', { family: 0, db: 3 }],
    ['redis://ann:p%40ss%25@db', { username: 'ann', password: 'p@ss%' }],
    ['redis://:a/b+c:d@e?f#g,h@db', { password: 'a/b+c:d@e?f#g,h' }],
  ])('is read from %j', (URL, options) => {
    expect(read({ URL })).toStrictEqual(connected({ options: { host: 'db', port: 6379, ...options } }));
  });

  it('takes credentials and TLS from their own variables', () => {
    expect(read({ URL: 'redis://ann@db', USERNAME: 'ann', PASSWORD: '" p%40 "\r', TLS: 'on' })).toEqual(
      connected({ options: { host: 'db', port: 6379, username: 'ann', password: ' p%40 ', tls: {} } }),
    );
  });
});

describe('a cluster', () => {
  it('is a list of nodes that share credentials', () => {
    expect(read({ CLUSTER: 'a:7000, redis://:pw@b [::1]:7002', USERNAME: 'ann' })).toStrictEqual(
      connected({
        cluster: [
          { host: 'a', port: 7000 },
          { host: 'b', port: 6379 },
          { host: '::1', port: 7002 },
        ],
        options: { redisOptions: { username: 'ann', password: 'pw' } },
      }),
    );
  });

  it('keeps host names under TLS, so that certificates match', () => {
    const { options } = read({ CLUSTER: 'a', TLS: 'true' }).options.redis as any;
    const done = jest.fn();
    options.dnsLookup('a', done);
    expect(options.redisOptions).toEqual({ tls: {} });
    expect(done).toHaveBeenCalledWith(null, 'a');
  });
});

describe('sentinels', () => {
  it('have their own port and password, and share TLS with the master', () => {
    const env = {
      SENTINELS: 'a,b:5000',
      SENTINEL_NAME: 'main',
      SENTINEL_PASSWORD: 's',
      PASSWORD: 'm',
      TLS: '1',
    };
    expect(read(env)).toStrictEqual(
      connected({
        options: {
          sentinels: [
            { host: 'a', port: 26379 },
            { host: 'b', port: 5000 },
          ],
          name: 'main',
          sentinelPassword: 's',
          password: 'm',
          tls: {},
          sentinelTLS: {},
          enableTLSForSentinelMode: true,
        },
      }),
    );
  });
});

describe('a mistake', () => {
  it.each([
    [{ URL: 'http://:s3cret@db' }, /URL has a scheme.*host:port/],
    [{ URL: 'redis://:s3cret@' }, /URL has no readable host/],
    [{ URL: 'redis://ann:s3cret' }, /URL has no readable host/],
    [{ URL: '6379' }, /URL has no readable host/],
    [{ URL: 'none' }, /URL is not an address.*leave it empty.*host:port/],
    [{ URL: ' "False"\r' }, /URL is not an address/],
    [{ CLUSTER: 'true' }, /CLUSTER is not an address/],
    [{ SENTINELS: 'a,undefined', SENTINEL_NAME: 'main' }, /SENTINELS is not an address/],
    [{ URL: '::1:6379' }, /\[::1\]:6379/],
    [{ URL: 'db:99999' }, /port outside/],
    [{ URL: 'db/s3cret' }, /database/],
    [{ URL: 'db?password=s3cret' }, /query/],
    [{ URL: 'redis://:s3cret%@db' }, /%25/],
    [{ URL: 'a:1,b:2' }, /several addresses/],
    [{ URL: 'redis://:s3cret@a,redis://:s3cret@b' }, /several addresses/],
    [{ URL: 'db', TLS: 's3cret' }, /TLS is not valid: use true/],
    [{ URL: 'db', CLUSTER: 'a' }, /URL and CACHE_REDIS_CLUSTER/],
    [{ URL: 'rediss://db', TLS: 'off' }, /URL contradicts CACHE_REDIS_TLS/],
    [{ URL: ':s3cret@db', PASSWORD: 's3cret2' }, /URL contradicts CACHE_REDIS_PASSWORD/],
    [{ CLUSTER: ':s3cret@a,:other@b' }, /CLUSTER contradicts itself/],
    [{ CLUSTER: 'a/1' }, /only database 0/],
    [{ SENTINELS: 'a' }, /needs CACHE_REDIS_SENTINEL_NAME/],
    [{ URL: 'db', SENTINEL_NAME: 'main' }, /needs CACHE_REDIS_SENTINELS/],
    [{ SENTINELS: ':s3cret@a', SENTINEL_NAME: 'main' }, /CACHE_REDIS_SENTINEL_PASSWORD/],
  ])('such as %j gives a problem, no Redis and no secret', (env, message) => {
    const { options, problems } = read(env);
    expect(options).toEqual({});
    expect(problems).toEqual([expect.stringMatching(message)]);
    expect(problems[0]).not.toContain('s3cret');
  });

  it.each(['PASSWORD', 'SENTINEL_PASSWORD'])('such as a %s with no address only warns', (name) => {
    const { options, problems, warnings } = read({ [name]: 's3cret', TLS: 'false' });
    expect([options, problems]).toEqual([{}, []]);
    expect(warnings).toEqual([expect.stringContaining(`CACHE_REDIS_${name} is ignored`)]);
    expect(warnings[0]).not.toContain('s3cret');
  });

  it("in an area names the area's variables", () => {
    const { problems } = readEnvironment({ CACHE_AREA_EU_REDIS_SENTINELS: 'a' }, []);
    expect(problems).toEqual([expect.stringContaining('needs CACHE_AREA_EU_REDIS_SENTINEL_NAME')]);
  });
});
