import { randomBytes } from 'node:crypto';
import type { StoreListener } from '../../api/cache-store.js';

/** What one script tells the other processes. */
export interface Broadcast {
  readonly from: string;
  readonly space: string;
  cleared?: true;
  changed?: string[];
  unlocked?: string[];
}

/** The first release has shorter names, which is how its broadcasts are told from later ones. */
const FIRST_NAME_LENGTH = 12;

/** A name for the `from` of this process's broadcasts. */
export const createSenderName = (): string => randomBytes(12).toString('base64url');

const isKeyList = (keys: unknown): boolean =>
  keys === undefined || (Array.isArray(keys) && keys.every((key) => typeof key === 'string'));

/** Passes a message on, unless it is this process's own or is no broadcast. */
export function deliverBroadcast(
  message: string,
  self: string,
  listener: StoreListener,
  onPart?: () => void,
): void {
  if (message.startsWith(`{"from":"${self}"`)) return;
  let broadcast: Broadcast | null;
  try {
    broadcast = JSON.parse(message) as Broadcast | null;
  } catch {
    return;
  }
  if (typeof broadcast?.space !== 'string' || !isKeyList(broadcast.changed) || !isKeyList(broadcast.unlocked))
    return;
  const isFirstRelease = typeof broadcast.from === 'string' && broadcast.from.length === FIRST_NAME_LENGTH;
  if (isFirstRelease && (broadcast.cleared ?? broadcast.changed)) onPart?.();
  if (broadcast.cleared) listener.changed(broadcast.space, undefined);
  else if (broadcast.changed) listener.changed(broadcast.space, broadcast.changed);
  if (broadcast.unlocked) listener.unlocked(broadcast.space, broadcast.unlocked);
}
