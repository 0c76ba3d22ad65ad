import { channel } from 'node:diagnostics_channel';
import type { OnApplicationShutdown } from '@nestjs/common';
import { type Meter, type MeterProvider, metrics, trace, type TracerProvider } from '@opentelemetry/api';
import type { CacheEvents, CacheManager } from '../../cache/index.js';
import { cacheAttributes, loadAttributes } from './attributes.js';
import { LoadSpans } from './load-spans.js';
import { observeState } from './observe-state.js';

const SCOPE = 'nestjs-method-cache';
const TELEMETRY = Symbol.for('nestjs-method-cache.telemetry');
/** In seconds. The SDK's own boundaries suit milliseconds. */
const LOAD_BUCKETS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10];

/** Feeds one app's events and statistics to OpenTelemetry, until the app closes. */
export class Telemetry implements OnApplicationShutdown {
  private readonly stops: (() => void)[] = [];

  private constructor(
    private readonly manager: CacheManager,
    meter: Meter,
    spans: LoadSpans,
  ) {
    const durations = meter.createHistogram('method_cache.load.duration', {
      description: 'The time of each load.',
      unit: 's',
      advice: { explicitBucketBoundaries: LOAD_BUCKETS },
    });
    const errors = meter.createCounter('method_cache.errors', {
      description: 'Faults that callers were spared.',
      unit: '{error}',
    });
    this.on('load', (load) => {
      const attributes = loadAttributes(load);
      durations.record(load.duration / 1000, attributes);
      spans.add(load, attributes);
    });
    this.on('error', (error) => errors.add(1, { ...cacheAttributes(error), 'error.type': error.code }));
    this.stops.push(observeState(meter, manager));
  }

  /** One for each manager, so that a second import of the module counts nothing twice. */
  static of(
    manager: CacheManager & { [TELEMETRY]?: Telemetry },
    meters: MeterProvider = metrics.getMeterProvider(),
    tracers: TracerProvider = trace.getTracerProvider(),
  ): Telemetry {
    return (manager[TELEMETRY] ??= new Telemetry(
      manager,
      meters.getMeter(SCOPE),
      new LoadSpans(tracers.getTracer(SCOPE)),
    ));
  }

  onApplicationShutdown(): void {
    for (const stop of this.stops.splice(0)) stop();
  }

  private on<Event extends keyof CacheEvents>(
    event: Event,
    handle: (message: CacheEvents[Event]) => void,
  ): void {
    const source = channel(`nestjs-method-cache:${event}`);
    const listener = (published: unknown): void => {
      const message = published as CacheEvents[Event];
      if (message.manager === this.manager) handle(message);
    };
    source.subscribe(listener);
    this.stops.push(() => source.unsubscribe(listener));
  }
}
