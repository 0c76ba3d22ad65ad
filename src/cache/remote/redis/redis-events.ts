/** What the Redis store tells and asks beyond `StoreListener`. */
export interface RedisEvents {
  /** Told just before a broadcast that may be one part of a larger write. */
  readonly heardPart: () => void;
  /** A call has had an answer, and needs one more round trip. */
  readonly progressed: () => void;
  readonly foundFull: () => void;
  /** A lock was taken on a server that evicts keys by this policy. */
  readonly foundEviction: (policy: string) => void;
  /** Whether the process has local copies, whose broadcasts must be proven to arrive. */
  readonly needsHeartbeat: () => boolean;
}

const ignore = (): void => undefined;

export const NO_EVENTS: RedisEvents = {
  heardPart: ignore,
  progressed: ignore,
  foundFull: ignore,
  foundEviction: ignore,
  needsHeartbeat: () => true,
};
