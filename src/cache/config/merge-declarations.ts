import type { Declaration } from './cache-config.js';
import type { CacheSettings } from './cache-settings.js';
import type { Report } from './fields.js';

/** What is declared of one cache so far, and who first said each thing. */
export interface Declared extends Declaration {
  readonly places: readonly string[];
  readonly sources: Partial<Record<keyof CacheSettings, string>>;
}

export const NOTHING_DECLARED: Declared = { settings: {}, places: [], sources: {} };

const MAX_PLACES = 8;

/** Functions compare by their text, since one written twice, or made anew for each call, is the same setting. */
function isSame(a: unknown, b: unknown): boolean {
  if (a === b) return true;
  if (typeof a === 'function' && typeof b === 'function') return String(a) === String(b);
  if (typeof a !== 'object' || typeof b !== 'object' || !a || !b || a.constructor !== b.constructor)
    return false;
  if (Array.isArray(a) && a.length !== (b as unknown[]).length) return false;
  return Object.entries(a).every(([name, member]) => isSame(member, (b as Record<string, unknown>)[name]));
}

/** Adds one place's declaration. The first of two conflicting stays. */
export function mergeDeclarations(
  known: Declared,
  added: Declaration,
  place: string,
  report: Report,
): { declared: Declared; changed: boolean } {
  const settings: Record<string, unknown> = { ...known.settings };
  const sources = { ...known.sources };
  let changed = (['synchronous', 'tagged', 'refreshed'] as const).some(
    (trait) => added[trait] && !known[trait],
  );
  for (const [name, value] of Object.entries(added.settings) as [keyof CacheSettings, unknown][]) {
    if (name === 'types') {
      const types = new Set([...(known.settings.types ?? []), ...(added.settings.types ?? [])]);
      changed ||= types.size > (known.settings.types?.length ?? 0);
      settings.types = [...types];
    } else if (!(name in settings)) {
      [settings[name], sources[name], changed] = [value, place, true];
    } else if (!isSame(settings[name], value)) {
      report(
        `\`${name}\` differs from that of ${sources[name]}, which uses the same cache. Set it in one place, or use another \`name\`.`,
      );
    }
  }
  const declared: Declared = {
    settings,
    sources,
    places: [...new Set([...known.places, place])].slice(0, MAX_PLACES),
    synchronous: known.synchronous || added.synchronous,
    tagged: known.tagged || added.tagged,
    refreshed: known.refreshed || added.refreshed,
  };
  return { declared, changed };
}
