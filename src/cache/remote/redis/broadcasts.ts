import type { StoreListener } from '../../api/cache-store.js';

/** What one script tells the other processes. */
export interface Broadcast {
  readonly from: string;
  readonly space: string;
  cleared?: true;
  changed?: string[];
  unlocked?: string[];
}

const isKeyList = (keys: unknown): boolean =>
  keys === undefined || (Array.isArray(keys) && keys.every((key) => typeof key === 'string'));

/** Passes a message on, unless it is this process's own or is no broadcast. */
export function deliverBroadcast(message: string, self: string, listener: StoreListener): void {
  if (message.startsWith(`{"from":"${self}"`)) return;
  let broadcast: Broadcast | null;
  try {
    broadcast = JSON.parse(message) as Broadcast | null;
  } catch {
    return;
  }
  if (typeof broadcast?.space !== 'string' || !isKeyList(broadcast.changed) || !isKeyList(broadcast.unlocked))
    return;
  if (broadcast.cleared) listener.changed(broadcast.space, undefined);
  else if (broadcast.changed) listener.changed(broadcast.space, broadcast.changed);
  if (broadcast.unlocked) listener.unlocked(broadcast.space, broadcast.unlocked);
}
