import { nearestName } from './nearest-name.js';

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
