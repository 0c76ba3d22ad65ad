import { AsyncLocalStorage } from 'node:async_hooks';
import type { Key } from '../keys/key.js';
import type { Recorder } from './recorder.js';

/** The entries that a writing method is about to make old. */
export interface Mask {
  /** For a mask of the whole app: whether it concerns the running code. */
  appliesHere?(): boolean;
  /** Without a key, whether it may hide any. */
  hidesKey?(storage: object, key: Key | undefined): boolean;
  hidesTags?(tags: readonly Key[]): boolean;
}

/** A running load, as the cached calls beneath it see it. */
export interface OuterLoad {
  /** Broadcasts that concern it may still be on their way, so it must not use local copies. */
  readonly skipsCopies: boolean;
  /** Told of a read from a cache that keeps such copies. */
  readsCopies(storage: object): void;
  /** The number of hand-managed transactions that had begun before it did. */
  readonly transactionsBefore: number;
  /** How messages name its method. */
  method?: string;
  /** Set if its cache records what loads read. */
  recorder: Recorder | undefined;
  /** Why its result must not be stored, if something beneath it has said so. */
  unfit?: string | undefined;
  /** Its result must not be shared either. */
  isPrivate?: boolean | undefined;
  /** Told when its method has succeeded. */
  ended(): void;
}

interface FrameContents {
  readonly masks?: readonly Mask[];
  /** A writing method has one for each update. */
  readonly loads?: readonly OuterLoad[];
  /** Set by `bypassCache` and `refreshCache`. */
  readonly mode?: 'bypass' | 'refresh';
  readonly owner?: object;
  /** For a writing method: the hand-managed transactions in which it has run a query. */
  readonly transactions?: Set<object>;
}

/** Shared by the CommonJS and the ES module copy of the package. */
const FRAMES = Symbol.for('nestjs-method-cache.frames');
const frames = ((globalThis as { [FRAMES]?: { open: number; context: AsyncLocalStorage<Frame> } })[FRAMES] ??=
  {
    open: 0,
    context: new AsyncLocalStorage(),
  });

const NOTHING: FrameContents = {};

function nearestOpen(frame: Frame | undefined): Frame | undefined {
  while (frame && !frame.isOpen) frame = frame.parent;
  return frame;
}

/** The innermost frame around the running code. */
export function currentFrame(): Frame | undefined {
  return frames.open === 0 ? undefined : nearestOpen(frames.context.getStore());
}

/**
 * One run of a writing method or a load, which the cached calls beneath it must know of. On Node 20 an async
 * context slows every `await` in the process, so it is switched off whenever the last frame closes.
 */
export class Frame {
  isOpen = true;
  parent = currentFrame();

  constructor(public contents: FrameContents) {
    frames.open++;
  }

  get outer(): Frame | undefined {
    return nearestOpen(this.parent);
  }

  run<T>(fn: () => T): T {
    return this.isOpen ? frames.context.run(this, fn) : fn();
  }

  /** A socket or a timer that was made beneath the frame keeps it for good, so it lets go of all it holds. */
  close(): void {
    if (!this.isOpen) return;
    this.isOpen = false;
    this.contents = NOTHING;
    this.parent = this.outer;
    if (--frames.open === 0) frames.context.disable();
  }
}
