import { context, SpanStatusCode, trace } from '@opentelemetry/api';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import { Cached, CachedBatch } from 'nestjs-method-cache';
import { CacheTelemetryModule } from 'nestjs-method-cache/otel';
import { createApp } from '../support/app.js';
import { MemoryStore } from '../support/memory-store.js';
import { deferred, eventually } from '../support/wait.js';

const source = jest.fn();

class Users {
  @Cached({ name: 'user' })
  async find(id) {
    return source(id);
  }

  @CachedBatch({ name: 'user', id: 'id' })
  async findMany(ids) {
    return ids.map((id) => ({ id }));
  }
}

function createTracing() {
  const exporter = new InMemorySpanExporter();
  const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
  async function loadSpans() {
    await provider.forceFlush();
    return exporter.getFinishedSpans().filter(({ name }) => name.startsWith('cache load'));
  }
  return { provider, loadSpans };
}

/** Runs `work` under a new span, and gives that span's id. */
const inRequest = (work) =>
  trace.getTracer('test').startActiveSpan('request', async (span) => {
    await work();
    span.end();
    return span.spanContext().spanId;
  });

describe('the spans of CacheTelemetryModule', () => {
  let loadSpans, users;

  beforeEach(async () => {
    source.mockReset().mockReturnValue('loaded');
    const tracing = createTracing();
    tracing.provider.register();
    loadSpans = tracing.loadSpans;
    const options = { store: new MemoryStore(), remoteTimeout: '5s' };
    users = (await createApp([Users], options, { imports: [CacheTelemetryModule] })).get(Users);
  });

  afterEach(() => {
    jest.useRealTimers();
    trace.disable();
    context.disable();
  });

  it('are one for a load and none for a hit, with no key', async () => {
    await users.find('secret');
    await users.find('secret');
    expect((await loadSpans()).map(({ name, attributes }) => [name, attributes])).toEqual([
      [
        'cache load user',
        { 'cache.area': 'default', 'cache.name': 'user', 'cache.method': 'Users.find', 'cache.load.keys': 1 },
      ],
    ]);
  });

  it("lie under their own caller's span, even when loads end together", async () => {
    const slow = deferred();
    source.mockReturnValue(slow.promise);
    const requests = [1, 2].map((id) => inRequest(() => users.find(id)));
    await eventually(() => expect(source).toHaveBeenCalledTimes(2));
    slow.resolve('loaded');
    const parents = await Promise.all(requests);
    expect((await loadSpans()).map((span) => span.parentSpanContext.spanId)).toEqual(parents);
  });

  it('cover the time of the load', async () => {
    jest.useFakeTimers({ now: 1_800_000_000_000, doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
    source.mockImplementation(() => jest.advanceTimersByTime(3000));
    await users.find(1);
    // The exporter finishes on a timer.
    jest.advanceTimersByTime(1);
    jest.useRealTimers();
    expect(await loadSpans()).toMatchObject([{ startTime: [1_800_000_000, 0], duration: [3, 0] }]);
  });

  it.each([
    [new RangeError('no user secret'), 'RangeError'],
    ['secret', '_OTHER'],
    [null, '_OTHER'],
    [Object.create(null), '_OTHER'],
  ])('mark a load that threw %p by its type alone', async (error, type) => {
    source.mockRejectedValue(error);
    await expect(users.find('secret')).rejects.toBe(error);
    const [{ status, attributes, events }] = await loadSpans();
    expect([status, attributes['error.type']]).toEqual([{ code: SpanStatusCode.ERROR }, type]);
    expect(JSON.stringify([attributes, events])).not.toContain('secret');
  });

  it('are one for a whole batch', async () => {
    const parent = await inRequest(() => users.findMany(Array.from({ length: 500 }, (_, id) => id)));
    expect(await loadSpans()).toMatchObject([
      { attributes: { 'cache.load.keys': 500 }, parentSpanContext: { spanId: parent } },
    ]);
  });

  it('go to the provider given to forRoot', async () => {
    const own = createTracing();
    const imports = [CacheTelemetryModule.forRoot({ tracerProvider: own.provider })];
    await (await createApp([Users], {}, { imports })).get(Users).find(1);
    expect([(await own.loadSpans()).length, (await loadSpans()).length]).toEqual([1, 0]);
  });
});
