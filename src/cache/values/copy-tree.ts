/** Copies what `Decoder` made of a value that `Encoder` found to be a tree. */
export function copyTree(source: object): unknown {
  if (Array.isArray(source)) {
    const items: unknown[] = source.slice();
    for (let index = 0; index < items.length; index++) {
      const item = items[index];
      if (typeof item === 'object' && item !== null) items[index] = copyTree(item);
    }
    return items;
  }
  if (source instanceof Date) return new Date(source.getTime());
  const copy: Record<string, unknown> = { ...source };
  for (const name in copy) {
    const field = copy[name];
    if (typeof field === 'object' && field !== null) copy[name] = copyTree(field);
  }
  const prototype = Object.getPrototypeOf(source) as object | null;
  return prototype === Object.prototype ? copy : Object.setPrototypeOf(copy, prototype);
}
