export const identifier = (name: string): string => `"${name.replaceAll('"', '""')}"`;

/** Means the same whatever `standard_conforming_strings` is. */
export function literal(text: string): string {
  const quoted = `'${text.replaceAll("'", "''")}'`;
  return text.includes('\\') ? `E${quoted.replaceAll('\\', '\\\\')}` : quoted;
}

/** Puts code between dollar quotes that no name in it can close. */
export function dollarQuoted(code: string): string {
  let tag = '$body';
  while (code.includes(tag)) tag += '_';
  return `${tag}$\n${code}\n${tag}$`;
}
