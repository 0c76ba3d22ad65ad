import type { CacheState } from '../cache-state.js';
import { messageOf } from '../errors.js';
import type { Key } from '../keys/key.js';
import { MISS } from '../local/slots.js';
import { Lookup, NO_ENTRY, type Ticket } from './storage.js';

/** The lookup for what a tier in this process holds, which may be `MISS`. */
export function openLookup(
  state: CacheState,
  ticket: Ticket,
  tier: Lookup['found'],
  held: unknown,
  tags?: readonly Key[],
): Lookup {
  if (held === MISS) return new Lookup(ticket, undefined, NO_ENTRY);
  try {
    return new Lookup(ticket, tier, state.values.open(held), tags);
  } catch (error) {
    return new Lookup(ticket, undefined, `the entry is unreadable: ${messageOf(error)}`);
  }
}
