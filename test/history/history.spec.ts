import { LINK_FAULTS } from './fault-schedule.js';
import { runHistory } from './run-history.js';
import { OPERATION_KINDS } from './worker.js';
import { NAMINGS } from './writer-service.js';

const seed = Number(process.env.HISTORY_SEED ?? 1);

jest.setTimeout(120_000);

describe('random operations on four nodes under faults', () => {
  it('keep every guarantee on every read, and end in agreement with the source', async () => {
    const { violations, errors, counts } = await runHistory({
      seed,
      workload: ['flat', 'read-back', 'nesting'],
      isDone: (operations, seen) => operations >= 20_000 && LINK_FAULTS.every((fault) => seen[fault] >= 2),
    });

    expect(violations).toEqual([]);
    expect(errors).toEqual([]);
    const expected = [...OPERATION_KINDS, 'refresh', 'localHits', 'remoteHits', 'breakerChanges'];
    expect(expected.filter((what) => !counts[what])).toEqual([]);
  });

  it('keep them for tracked caches, whose writers name only the rows', async () => {
    const { violations, errors, counts } = await runHistory({
      seed,
      workload: ['tracking', 'read-back'],
      isDone: (operations, seen) => operations >= 10_000 && LINK_FAULTS.every((fault) => seen[fault] >= 1),
    });

    expect(violations).toEqual([]);
    expect(errors).toEqual([]);
    const expected = [
      ...NAMINGS.flatMap((naming) => [`read-back with ${naming}`, `nested write with ${naming}`]),
      ...['LOCAL', 'REMOTE', 'BOTH'].map((type) => `tracked ${type} hits`),
      ...['dependsOn', 'batch', 'findProtected', 'refresh', 'request', 'commit', 'rollback'],
    ];
    expect(expected.filter((what) => !counts[what])).toEqual([]);
  });
});

describe('the history checker', () => {
  const isDone = (operations: number) => operations >= 300_000;

  it.each([
    {
      flaw: 'stores in Redis without checking the stamp',
      patch: { find: /local function unchanged\(key, since\)/, replace: '$& do return true end' },
      breach: /^G[1246]/,
    },
    {
      flaw: 'stores locally without checking the stamp',
      patch: { find: /\bchanged\(key, since\) \{/, replace: '$& return false;' },
      breach: /^G[1247]/,
    },
    {
      flaw: 'ignores broadcasts',
      patch: { find: /function deliverBroadcast\(.*\) \{/, replace: '$& return;' },
      breach: /^G2/,
    },
    {
      flaw: 'forgets the writes that Redis missed',
      patch: { find: /\badd\(command\) \{/, replace: '$& return;' },
      breach: /^G[1246]/,
    },
    {
      flaw: "keeps a rejected transaction's values",
      patch: { find: /\bdiscardSince\(since\) \{/, replace: '$& return;' },
      breach: /^G7/,
    },
  ])('catches a library that $flaw', async ({ patch, breach }) => {
    const { violations } = await runHistory({ seed, patch, workload: ['flat'], isDone });

    expect(violations).toContainEqual(expect.stringMatching(breach));
  });

  it.each([
    {
      flaw: "doesn't check the dependencies of local entries",
      patch: { find: /this\.dependencies\?\.changedSince\(checkedAt\)/, replace: 'undefined' },
    },
    {
      flaw: "doesn't check the dependencies of entries in Redis",
      patch: { find: /async function findChanged\(.*\) \{/, replace: '$& return;' },
    },
    {
      flaw: 'ignores dependsOn',
      patch: { find: /function dependsOn\(.*\) \{/, replace: '$& return;' },
    },
  ])('catches a library that $flaw', async ({ patch }) => {
    const { violations } = await runHistory({ seed, patch, workload: ['tracking'], isDone });

    expect(violations).toContainEqual(expect.stringMatching(/^G[12467].* from tracked-/));
  });

  it('catches the released version giving a writer the value from before its change', async () => {
    const { violations } = await runHistory({ seed, released: true, workload: ['read-back'], isDone });

    expect(violations).toContainEqual(expect.stringMatching(/^(read-back|G7, not the transaction's own)/));
  });

  it('catches the released version rebuilding an entry from an old part', async () => {
    const { violations } = await runHistory({ seed, released: true, workload: ['nesting'], isDone });

    expect(violations).toContainEqual(expect.stringMatching(/^G[1246].*, in item-/));
  });
});
