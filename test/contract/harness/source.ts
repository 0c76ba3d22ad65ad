import { Gate } from './gate.js';

/** The database behind the cached methods. A row is `'old'` until it is set, and an `Error` row is thrown. */
export class Source {
  /** The id of each read, or its list of ids. */
  reads = [];
  private readonly rows = new Map();
  private gates: Gate[] = [];

  set(id, value) {
    this.rows.set(id, value);
  }

  /** The next read takes its value at once, and then waits at the gate. */
  hold() {
    const gate = new Gate();
    this.gates.push(gate);
    return gate;
  }

  read(id) {
    return this.query(id, () => this.row(id));
  }

  /** Gives `{ id, value }` for the rows that are not null, last first, since a database promises no order. */
  readAll(ids) {
    const rows = () => ids.map((id) => ({ id, value: this.row(id) }));
    return this.query([...ids], () =>
      rows()
        .filter(({ value }) => value !== null)
        .reverse(),
    );
  }

  reset() {
    this.reads = [];
    this.gates = [];
    this.rows.clear();
  }

  private async query(what, select: () => any) {
    this.reads.push(what);
    const result = select();
    await this.gates.shift()?.pass();
    return result;
  }

  private row(id) {
    const value = this.rows.has(id) ? this.rows.get(id) : 'old';
    if (value instanceof Error) throw value;
    return value;
  }
}
