import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { requireFromRoot } from '../harness/root.mjs';

/** Writes a file that `npm run format:check` accepts. */
export async function writeFormatted(filepath, text, parser) {
  const prettier = requireFromRoot('prettier');
  const formatted = await prettier.format(text, { ...(await prettier.resolveConfig(filepath)), parser });
  mkdirSync(dirname(filepath), { recursive: true });
  writeFileSync(filepath, formatted);
}
