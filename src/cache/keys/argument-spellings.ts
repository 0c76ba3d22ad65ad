/** The literal default of each parameter of a method, where it has one. */
export type ParameterDefaults = readonly ((() => unknown) | undefined)[];

/** Each of these many defaults may be left out by itself. Earlier ones are left out only with all that follow. */
const MOST_COMBINED = 4;
const MOST_OMITTED = 8;

/** `args`, and each shorter list that leaves out undefined ones at its end. */
export function shortenings(args: readonly unknown[]): unknown[][] {
  const lists = [[...args]];
  for (let length = args.length - 1; length >= 0 && args[length] === undefined; length--)
    if (lists.push(args.slice(0, length)) > MOST_OMITTED) break;
  return lists;
}

/** The argument lists that give a method with these defaults the same values as `args` does. */
export function spellingsOf(
  args: readonly unknown[],
  defaults: ParameterDefaults,
  isSame: (a: unknown, b: unknown) => boolean,
): unknown[][] {
  const filled = Array.from({ length: Math.max(args.length, defaults.length) }, (_, index) =>
    args[index] === undefined ? defaults[index]?.() : args[index],
  );
  const optional = [...defaults.keys()].filter(
    (index) => defaults[index] && isSame(filled[index], defaults[index]()),
  );
  let lists = [filled];
  optional.reverse().forEach((index, count) => {
    const from = count < MOST_COMBINED ? lists : lists.slice(-1);
    lists = lists.concat(from.map((list) => list.with(index, undefined)));
  });
  return lists.flatMap(shortenings);
}
