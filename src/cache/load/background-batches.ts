import { setImmediate } from 'node:timers';
import type { ScopedKeys } from '../keys/scoped-keys.js';
import type { OuterLoad } from '../storage/frames.js';
import { loadBeneath, runJointly } from './joint-load.js';

interface Waiting {
  readonly id: unknown;
  readonly load: OuterLoad | undefined;
  readonly resolve: (value: unknown) => void;
  readonly reject: (error: unknown) => void;
}

interface Group {
  /** The instance, the scope and the arguments beside the id. */
  readonly context: readonly unknown[];
  readonly members: Waiting[];
}

/** Gathers the background loads of a batch method that start in one turn of the event loop into one call. */
export class BackgroundBatches {
  private groups: Group[] = [];

  constructor(private readonly keys: ScopedKeys) {}

  /** Loads one id. `fetch` is called once for each group, in the async context of its first member. */
  load(
    id: unknown,
    others: readonly unknown[],
    fetch: (ids: unknown[]) => Promise<unknown[]>,
  ): Promise<unknown> {
    const context = [this.keys.scope(), ...others];
    const isSame = (group: Group): boolean =>
      group.context.length === context.length &&
      group.context.every((part, index) => part === context[index]);
    const group = this.groups.find(isSame) ?? this.open(context, fetch);
    return new Promise((resolve, reject) =>
      group.members.push({ id, load: loadBeneath(undefined), resolve, reject }),
    );
  }

  private open(context: unknown[], fetch: (ids: unknown[]) => Promise<unknown[]>): Group {
    const members: Waiting[] = [];
    const group = { context, members };
    this.groups.push(group);
    setImmediate(() => {
      this.groups = this.groups.filter((other) => other !== group);
      const loads = members.flatMap(({ load }) => load ?? []);
      runJointly(loads, undefined, () => fetch(members.map(({ id }) => id))).then(
        (values) => members.forEach(({ resolve }, index) => resolve(values[index])),
        (error: unknown) => members.forEach(({ reject }) => reject(error)),
      );
    });
    return group;
  }
}
