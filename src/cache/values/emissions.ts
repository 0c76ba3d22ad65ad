/** The emissions of an Observable that emitted other than once. A single emission is stored as itself. */
export class Emissions {
  constructor(readonly values: readonly unknown[]) {}
}

/** What expressions see as `result`: of several emissions, the last. */
export function resultOf(value: unknown): unknown {
  return value instanceof Emissions ? value.values.at(-1) : value;
}
