import { type Attributes, type Context, context, SpanStatusCode, type Tracer } from '@opentelemetry/api';
import type { CacheEvents } from '../../cache/index.js';

interface Group {
  readonly id: string;
  readonly parent: Context;
  keys: number;
  duration: number;
}

/**
 * Makes spans of loads that have ended. A batch reports each of its keys in a row, and thousands of spans would
 * flood the exporter, so like loads that end together under one parent share a span.
 */
export class LoadSpans {
  private open: Group | undefined;

  constructor(private readonly tracer: Tracer) {}

  add({ name, duration, failed }: CacheEvents['load'], attributes: Attributes): void {
    const { open } = this;
    const id = JSON.stringify(attributes);
    const parent = context.active();
    if (open?.id === id && open.parent === parent) {
      open.keys++;
      open.duration = Math.max(open.duration, duration);
      return;
    }
    const group = (this.open = { id, parent, keys: 1, duration });
    const endTime = Date.now();
    void Promise.resolve().then(() => {
      if (this.open === group) this.open = undefined;
      const span = this.tracer.startSpan(
        `cache load ${name}`,
        { startTime: endTime - group.duration, attributes: { ...attributes, 'cache.load.keys': group.keys } },
        parent,
      );
      if (failed) span.setStatus({ code: SpanStatusCode.ERROR });
      span.end(endTime);
    });
  }
}
