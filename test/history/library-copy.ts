import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { performance } from 'node:perf_hooks';
import { buildReleased } from '../../scripts/released/build.cjs';

export type Library = typeof import('nestjs-method-cache') &
  Partial<typeof import('nestjs-method-cache/postgres')>;

export interface CopyOptions {
  /** Copies the released version in place of the current one. */
  released?: boolean;
  /** Adds the exports of `nestjs-method-cache/postgres`. */
  withPostgres?: boolean;
  /** How far the copy's clocks are ahead, in milliseconds. */
  skew?: number;
  /** Stand-ins for the packages that it imports. */
  packages?: Record<string, unknown>;
  /** Stand-ins for globals. */
  globals?: Record<string, unknown>;
  /** A change to its text. */
  patch?: { find: RegExp; replace: string };
}

const ENTRY = join(__dirname, '../../dist/cjs/index.js');
const POSTGRES_ENTRY = join(__dirname, '../../dist/cjs/integrations/postgres/index.js');

/** Loads the built package anew, so that the copy shares no state and no clock with another, like a process. */
export function loadLibraryCopy({
  released,
  withPostgres,
  skew = 0,
  packages = {},
  globals,
  patch,
}: CopyOptions = {}): Library {
  const clocks = {
    Date: new Proxy(Date, { get: (real, name) => (name === 'now' ? () => real.now() + skew : real[name]) }),
    performance: { now: () => performance.now() + Math.abs(skew) },
  };
  const standIns = { 'node:perf_hooks': clocks, ...packages };
  const modules = new Map<string, { exports: any }>();
  let isPatched = false;

  function load(file: string) {
    if (modules.has(file)) return modules.get(file).exports;
    const module = { exports: {} };
    modules.set(file, module);
    // jest allows no `import()` in code that it has not compiled.
    let text = readFileSync(file, 'utf8').replaceAll('await import(', 'require(');
    if (patch?.find.test(text)) [text, isPatched] = [text.replace(patch.find, patch.replace), true];
    const require = (name: string) =>
      name.startsWith('.') ? load(join(dirname(file), name)) : (standIns[name] ?? jest.requireActual(name));
    const scope = { module, exports: module.exports, require, ...clocks, ...globals };
    new Function(...Object.keys(scope), text)(...Object.values(scope));
    return module.exports;
  }

  const library = load(released ? buildReleased() : ENTRY);
  const postgres = withPostgres && load(POSTGRES_ENTRY);
  if (patch && !isPatched) throw new Error(`The built package has no ${patch.find}`);
  return postgres ? { ...library, ...postgres } : library;
}
