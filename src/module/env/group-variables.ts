import { intendedName, squash } from './near-miss.js';
import { unwrap } from './value-forms.js';
import { type Findings, VariableGroup } from './variable-group.js';
import { ALL_NAMES, AREA_NAMES } from './variables.js';

/** One way to read what follows `CACHE_AREA_`. */
interface Split {
  area: string;
  name: string;
  /** The areas in the code that `area` spells. */
  known: string[];
}

const LONGEST_NAME = 256;

/** A byte order mark that was decoded as Latin-1. `trim` drops one that was decoded as UTF-8. */
const MISREAD_BOM = /^\xEF\xBB\xBF/;

/** Kubernetes and Docker describe a service called `cache` or `cache-redis` in variables of that name. */
const isServiceLink = (name: string, text: string): boolean =>
  /_SERVICE_(HOST|PORT)|_PORT_\d+_/.test(name) || (name.endsWith('_PORT') && text.includes('://'));

/** Shortest area first, so that `USER_LOCAL_EXPIRE` is the `LOCAL_EXPIRE` of `USER`. */
function splitsOf(rest: string, knownAreas: readonly string[]): Split[] {
  return [...rest.matchAll(/(?<=[^_])_+/g)].map(({ 0: separator, index }) => {
    const area = rest.slice(0, index);
    const known = knownAreas.filter((each) => squash(each) === squash(area));
    return { area, name: rest.slice(index + separator.length), known };
  });
}

/** Area names may hold underscores, so where the area ends is a guess, which the areas in the code settle. */
function chooseSplit(splits: readonly Split[]): Split | undefined {
  const exact = splits.filter(({ name }) => ALL_NAMES.includes(name));
  const isKnown = ({ known }: Split): boolean => known.length > 0;
  // Or else USER_LOCL_EXPIRE would quietly set the EXPIRE of an area called user_locl.
  const misspelt = splits.filter(({ name }) => ![undefined, exact[0]?.name].includes(intendedName(name)));
  return exact.find(isKnown) ?? misspelt.find(isKnown) ?? exact[0] ?? misspelt[0];
}

/** Sorts the `CACHE_*` variables into the module's and each area's, and warns of those that look like a slip. */
export function groupVariables(
  env: Record<string, string | undefined>,
  knownAreas: readonly string[],
  findings: Findings,
): { module: VariableGroup; areas: Map<string, VariableGroup> } {
  const module = new VariableGroup('CACHE_', findings);
  const areas = new Map<string, VariableGroup>();
  const areaNames = [...new Set(['default', ...knownAreas])];
  const misspelt: { spelling: string; name: string; meant: string }[] = [];
  const ignore = (spelling: string, advice: string): void => {
    findings.warnings.push(`${spelling} is ignored: ${advice}`);
  };

  const addToArea = (rest: string, spelling: string, text: string): void => {
    const split = chooseSplit(splitsOf(rest, areaNames));
    if (!split) return;
    const prefix = `CACHE_AREA_${split.area}_`;
    const meant = intendedName(split.name) ?? split.name;
    if (!AREA_NAMES.includes(meant))
      return ignore(spelling, `areas share this setting, so use CACHE_${meant}`);
    if (meant !== split.name) return ignore(spelling, `did you mean ${prefix}${meant}?`);
    if (split.known.length > 1) {
      findings.problems.push(
        `${spelling} fits the areas '${split.known.join("' and '")}': rename one of them`,
      );
      return;
    }
    const area = split.known[0] ?? split.area.toLowerCase();
    const group = areas.get(area) ?? new VariableGroup(prefix, findings);
    areas.set(area, group);
    group.add(meant, spelling, text);
  };

  for (const [key, raw] of Object.entries(env)) {
    const spelling = key.replace(MISREAD_BOM, '').trim();
    const full = spelling.toUpperCase();
    if (!full.startsWith('CACHE_')) continue;
    if (full.length > LONGEST_NAME) {
      ignore(`${spelling.slice(0, 40)}…`, `its name is over ${LONGEST_NAME} characters`);
      continue;
    }
    const text = unwrap(String(raw ?? ''));
    if (text.trim() === '' || isServiceLink(full, text)) continue;
    const name = full.slice('CACHE_'.length);
    if (ALL_NAMES.includes(name)) module.add(name, spelling, text);
    else if (name.startsWith('AREA_')) addToArea(name.slice('AREA_'.length), spelling, text);
    else misspelt.push({ spelling, name, meant: intendedName(name) ?? '' });
  }

  for (const { spelling, name, meant } of misspelt) {
    // Beside CACHE_EXPIRE, a CACHE_TTL belongs to some other library. A stray Redis setting is a slip regardless.
    const foreign = module.has(meant) && !name.startsWith('REDIS_');
    if (meant && !foreign) ignore(spelling, `did you mean CACHE_${meant}?`);
  }
  return { module, areas };
}
