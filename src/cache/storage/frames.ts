import { AsyncLocalStorage } from 'node:async_hooks';
import type { Key } from '../keys/key.js';

/** The entries that a writing method is about to make old. */
export interface Mask {
  hidesKey?(storage: object, key: Key): boolean;
  hidesTags?(tags: readonly Key[]): boolean;
}

/** A running load, as the cached calls beneath it see it. */
export interface OuterLoad {
  /** Broadcasts that concern it may still be on their way, so it must not use local copies. */
  readonly skipsCopies: boolean;
  /** Told of a read from a cache that keeps such copies. */
  readsCopies(storage: object): void;
  /** Told when its method has succeeded. */
  ended(): void;
}

interface FrameContents {
  readonly masks?: readonly Mask[];
  /** A batch runs one method for several loads. */
  readonly loads?: readonly OuterLoad[];
  readonly owner?: object;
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

  constructor(
    public contents: FrameContents,
    public parent: Frame | undefined = currentFrame(),
  ) {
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
