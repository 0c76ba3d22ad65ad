import type { Node } from './bench.js';
import { type RowOptions, TAGGED } from './rows.js';
import type { Source } from './source.js';

interface WriteKind {
  kind: string;
  /** What the cache needs for this write to reach row 1. */
  options: RowOptions;
  /** Sets row 1 to `'new'`, and tells the cache. */
  write(node: Node): Promise<unknown>;
}

/** Every way to tell the cache that a row has changed. */
export function writeKinds(source: Source): WriteKind[] {
  const byHand = (tell: WriteKind['write']) => (node: Node) => (source.set(1, 'new'), tell(node));
  const committed = (write: WriteKind['write']) => (node: Node) =>
    node.manager.transaction(() => write(node));
  const update = ({ rows }: Node) => rows.update(1, 'new');
  const invalidateTag = ({ rows }: Node) => rows.invalidateTag(1, 'new');
  const kinds: [string, WriteKind['write'], RowOptions?][] = [
    ['an update', update],
    ['an invalidation', ({ rows }) => rows.invalidate(1, 'new')],
    ['a clear', ({ rows }) => rows.invalidateAll(1, 'new')],
    ['a tag invalidation', invalidateTag, TAGGED],
    ['a put', byHand(({ cache }) => cache.put(1, 'new'))],
    ['a committed update', committed(update)],
    ['a committed tag invalidation', committed(invalidateTag), TAGGED],
  ];
  return kinds.map(([kind, write, options = {}]) => ({ kind, write, options }));
}
