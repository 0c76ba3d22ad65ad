import { existsSync, readFileSync } from 'node:fs';
import { parse } from 'dotenv';

/** Notepad and PowerShell save UTF-16. Without a byte-order mark, the zero half of an ASCII letter shows it. */
function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || first === 0) return 'utf-16be';
  return 'utf-8';
}

/** Adds the file's variables to `process.env`. Those already set win, and the file may be absent. */
export function loadEnvFile(path: string): void {
  if (!existsSync(path)) return;
  const bytes = readFileSync(path);
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  if (text.includes('\0')) throw new Error(`${path} is neither UTF-8 nor UTF-16. Save it as UTF-8.`);

  for (const [name, value] of Object.entries(parse(text))) {
    if (value.includes('\uFFFD')) {
      throw new Error(
        `${name} in ${path} has a character from an unknown code page. Save the file as UTF-8.`,
      );
    }
    process.env[name] ??= value;
  }
}
