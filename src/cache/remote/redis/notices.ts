import type { StoreListener } from '../cache-store.js';

/** What one script tells the other processes. */
export interface Notice {
  readonly from: string;
  readonly space: string;
  cleared?: true;
  changed?: string[];
  unlocked?: string[];
}

const isKeyList = (keys: unknown): boolean =>
  keys === undefined || (Array.isArray(keys) && keys.every((key) => typeof key === 'string'));

/** Passes a message on, unless it is this process's own or is no notice. */
export function deliverNotice(message: string, self: string, listener: StoreListener): void {
  if (message.startsWith(`{"from":"${self}"`)) return;
  let notice: Notice | null;
  try {
    notice = JSON.parse(message) as Notice | null;
  } catch {
    return;
  }
  if (typeof notice?.space !== 'string' || !isKeyList(notice.changed) || !isKeyList(notice.unlocked)) return;
  if (notice.cleared) listener.changed(notice.space, undefined);
  else if (notice.changed) listener.changed(notice.space, notice.changed);
  if (notice.unlocked) listener.unlocked(notice.space, notice.unlocked);
}
