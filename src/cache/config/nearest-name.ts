/** Insertions, deletions, replacements and swaps of neighbours that turn `a` into `b`. */
function editDistance(a: string, b: string): number {
  const rows = [Array.from({ length: b.length + 1 }, (_, j) => j)];
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity;
  for (let i = 1; i <= a.length; i++) {
    const row = (rows[i] = [i]);
    for (let j = 1; j <= b.length; j++) {
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1];
      const replaced = at(i - 1, j - 1) + (a[i - 1] === b[j - 1] ? 0 : 1);
      row[j] = Math.min(
        at(i - 1, j) + 1,
        at(i, j - 1) + 1,
        replaced,
        swapped ? at(i - 2, j - 2) + 1 : Infinity,
      );
    }
  }
  return at(a.length, b.length);
}

/** The known name that `name` is most likely a slip for, if any is close. */
export function nearestName(name: string, known: Iterable<string>): string | undefined {
  // Two edits turn one short word into another.
  let limit = name.length < 8 ? 1 : 2;
  let nearest: string | undefined;
  for (const candidate of known) {
    if (Math.abs(candidate.length - name.length) > limit) continue;
    const distance = editDistance(name.toLowerCase(), candidate.toLowerCase());
    if (distance <= limit) [nearest, limit] = [candidate, distance - 1];
  }
  return nearest;
}

/** What other libraries call an option. */
const SYNONYMS = new Map([
  ['ttl', 'expire'],
  ['expiration', 'expire'],
  ['localttl', 'localExpire'],
  ['max', 'localLimit'],
  ['prefix', 'keyPrefix'],
  ['url', 'redis'],
]);

function intendedOption(name: string, known: readonly string[]): string | undefined {
  const synonym = SYNONYMS.get(name.toLowerCase());
  return synonym && known.includes(synonym) ? synonym : nearestName(name, known);
}

/** What to write in place of an unknown option. Some of the `known` ones list the options that they hold. */
export function adviceOnUnknown(
  name: string,
  known: ReadonlyMap<string, readonly string[] | undefined>,
): string {
  const names = [...known.keys()];
  const near = intendedOption(name, names);
  if (near) return `Did you mean \`${near}\`?`;
  for (const [holder, held = []] of known) {
    const inner = intendedOption(name, held);
    if (inner) return `Did you mean \`${holder}: { ${inner} }\`?`;
  }
  return `The options are ${names.join(', ')}.`;
}
