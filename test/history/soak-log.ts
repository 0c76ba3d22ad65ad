import { appendFileSync, existsSync, readFileSync } from 'node:fs';

/** What a finished round leaves behind. */
export interface RoundResult {
  seed: number;
  name: string;
  operations: number;
  seconds: number;
  /** Its first violations and errors. */
  problems: string[];
  counts: Record<string, number>;
}

/** The finished rounds of a soak. With a file, which has one line for each, a later soak goes on from them. */
export class SoakLog {
  readonly rounds: RoundResult[] = [];

  constructor(private readonly file: string | undefined) {
    if (!file || !existsSync(file)) return;
    for (const line of readFileSync(file, 'utf8').split('\n')) if (line) this.rounds.push(JSON.parse(line));
  }

  get operations() {
    return this.rounds.reduce((sum, { operations }) => sum + operations, 0);
  }

  get problems() {
    return this.rounds.flatMap(({ seed, name, problems }) =>
      problems.map((problem) => `seed ${seed} (${name}): ${problem}`),
    );
  }

  get counts() {
    const totals: Record<string, number> = {};
    for (const { counts } of this.rounds)
      for (const [what, count] of Object.entries(counts)) totals[what] = (totals[what] ?? 0) + count;
    return totals;
  }

  add(round: RoundResult) {
    this.rounds.push(round);
    if (this.file) appendFileSync(this.file, `${JSON.stringify(round)}\n`);
  }
}
