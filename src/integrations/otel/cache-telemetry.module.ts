import { type DynamicModule, Module } from '@nestjs/common';
import type { MeterProvider, TracerProvider } from '@opentelemetry/api';
import { CacheManager } from '../../cache/index.js';
import { unwrapInput, wrapInput } from '../../module/tokens.js';
import { Telemetry } from './telemetry.js';

const OPTIONS = Symbol.for('nestjs-method-cache.telemetry-options');

/** Where `CacheTelemetryModule` reports to. */
export interface CacheTelemetryOptions {
  /** Receives the metrics. @defaultValue the global provider, as registered when the app boots */
  meterProvider?: MeterProvider;
  /** Receives the load spans. @defaultValue the global provider */
  tracerProvider?: TracerProvider;
}

/**
 * Reports the app's caches to OpenTelemetry, as metrics and a span for each load. No key is ever part of them, and
 * a hit costs nothing more. Import it once, beside `CacheModule`: bare for the global providers, or by `forRoot`.
 *
 * @example
 * \@Module({ imports: [CacheModule, CacheTelemetryModule] })
 * class AppModule {}
 */
@Module({
  providers: [
    {
      provide: Telemetry,
      inject: [CacheManager, { token: OPTIONS, optional: true }],
      useFactory: (manager: CacheManager, options: unknown) => {
        const { meterProvider, tracerProvider } = unwrapInput<CacheTelemetryOptions>(options) ?? {};
        return Telemetry.of(manager, meterProvider, tracerProvider);
      },
    },
  ],
})
export class CacheTelemetryModule {
  /** Reports to the given providers in place of the global ones. */
  static forRoot(options: CacheTelemetryOptions = {}): DynamicModule {
    // A factory, since Nest 10 would serialise a value, and with it the whole SDK, to name the module.
    const providers = [{ provide: OPTIONS, useFactory: () => wrapInput(options) }];
    return { module: CacheTelemetryModule, global: true, providers, exports: [OPTIONS] };
  }
}
