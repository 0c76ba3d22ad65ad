/** A test for names against a glob, in which `*` stands for any text and `?` for one character. */
export function compileGlob(glob: string): (name: string) => boolean {
  const source = glob.replace(/\*+|\W/g, (token) =>
    token[0] === '*' ? '.*' : token === '?' ? '.' : `\\${token}`,
  );
  const pattern = new RegExp(`^${source}$`);
  return (name) => pattern.test(name);
}
