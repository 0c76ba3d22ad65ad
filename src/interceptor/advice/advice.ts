import type { CallHandler } from '@nestjs/common';
import type { Observable } from 'rxjs';
import type { ReturnKind } from '../return-kind.js';

/** What the cache does around one method of one class. */
export interface Advice {
  readonly kind: ReturnKind;
  /** Handles a call of a method that is not known to return an Observable. */
  call(target: unknown, args: unknown[]): unknown;
  /** Handles a call of one that is. Nothing happens until the result is subscribed. */
  observe(target: unknown, args: unknown[], next: CallHandler): Observable<unknown>;
}
