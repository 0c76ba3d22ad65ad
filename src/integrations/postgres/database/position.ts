/** A place in the log: which transactions had ended, and which filling of which server's log that speaks of. */
export interface Position {
  epoch: string;
  /** As `pg_snapshot` prints it. */
  snapshot: string;
  /** No transaction from this one on had ended. */
  next: bigint;
  open: readonly bigint[];
}

const ID = '[1-9]\\d{0,17}';
const FORM = new RegExp(`^([0-9a-f-]{36})/((${ID}):(${ID}):(${ID}(?:,${ID})*)?)$`);

/** Gives undefined for any text that PostgreSQL would refuse as a snapshot. */
export function parsePosition(text: string | undefined): Position | undefined {
  const [, epoch, snapshot, first, last, list] = FORM.exec(text ?? '') ?? [];
  if (!epoch || !snapshot || !first || !last) return undefined;
  const next = BigInt(last);
  const open = list?.split(',').map(BigInt) ?? [];
  let previous = BigInt(first);
  if (previous > next || [previous, next].some((id) => BigInt.asUintN(32, id) === 0n)) return undefined;
  for (const id of open) {
    if (id < previous || id >= next) return undefined;
    previous = id;
  }
  return { epoch, snapshot, next, open };
}

/** Whether `position` is of the same log as `other`, and has seen the transaction. */
export function covers(position: string, other: string, transaction: string): boolean {
  const parsed = parsePosition(position);
  if (!parsed || !other.startsWith(`${parsed.epoch}/`) || !/^\d+$/.test(transaction)) return false;
  const id = BigInt(transaction);
  return id < parsed.next && !parsed.open.includes(id);
}
