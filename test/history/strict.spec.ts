import { type HistoryOptions, runHistory } from './run-history.js';

const FAULTS = ['cut', 'delay', 'freeze'] as const;
const READS_UNDER_EACH_FAULT = 5;

/** One node writes on a sound link, while the others are cut off, slow and frozen for longer than a lease. */
const ROUND = {
  seed: Number(process.env.HISTORY_SEED ?? 1),
  traffic: 'light',
  faults: FAULTS,
  sparesOneNode: true,
  beginsLong: true,
} as const;

const SUBJECTS: (Pick<HistoryOptions, 'workload' | 'flatWrites'> & { subject: string })[] = [
  { subject: 'a write to a key', workload: ['flat'], flatWrites: ['update', 'put', 'invalidate'] },
  { subject: "a tag's invalidation", workload: ['flat'], flatWrites: ['tag'] },
  { subject: 'a write to what a tracked entry read', workload: ['tracking'] },
  { subject: 'a commit through pg', workload: ['postgres'] },
];

/** A read can beat a broadcast on a sound node too, which would not show that the faults matter. */
const BREACH = /^G12.* under (cut|delay|freeze) read/;
const untilCaught = {
  endsAt: (violation: string) => BREACH.test(violation),
  isDone: (operations: number) => operations >= 300_000,
};

jest.setTimeout(180_000);

describe.each(SUBJECTS)('once $subject has resolved', ({ workload, flatWrites }) => {
  const round = { ...ROUND, workload, flatWrites };

  it("no node serves the old value under syncLocal: 'strict'", async () => {
    const { violations, errors, counts } = await runHistory({
      ...round,
      syncLocal: 'strict',
      isDone: (_, seen) =>
        FAULTS.every((fault) => seen[`strict read after a write under ${fault}`] >= READS_UNDER_EACH_FAULT),
    });

    expect(violations).toEqual([]);
    expect(errors).toEqual([]);
    expect(counts.localHits).toBeGreaterThan(0);
  });

  it('the checker catches a node that does under syncLocal: true', async () => {
    const { violations } = await runHistory({
      ...round,
      ...untilCaught,
      syncLocal: true,
      judgedAs: 'strict',
    });

    expect(violations).toContainEqual(expect.stringMatching(BREACH));
  });
});

it('the checker catches a library that serves strict copies after its lease has ended', async () => {
  const { violations } = await runHistory({
    ...ROUND,
    ...untilCaught,
    workload: ['flat'],
    syncLocal: 'strict',
    patch: { find: /\bisHeldAt\(now\) \{/, replace: '$& return true;' },
  });

  expect(violations).toContainEqual(expect.stringMatching(BREACH));
});
