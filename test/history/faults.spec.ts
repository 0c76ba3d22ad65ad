import { type Fault, LINK_FAULTS } from './fault-schedule.js';
import { runHistory } from './run-history.js';

const seed = Number(process.env.HISTORY_SEED ?? 1);

jest.setTimeout(180_000);

describe('random operations on four nodes keep every guarantee', () => {
  it.each<{ during: string; faults: Fault[]; atLeast: Record<string, number> }>([
    {
      during: 'failovers and restarts that lose acknowledged writes',
      faults: ['failover', 'restart', ...LINK_FAULTS],
      atLeast: { failover: 1, restart: 1 },
    },
    { during: 'resharding', faults: ['reshard', ...LINK_FAULTS], atLeast: { reshard: 5 } },
    { during: 'freezes', faults: ['freeze'], atLeast: { 'long freeze': 3 } },
  ])('during $during', async ({ faults, atLeast }) => {
    const wanted = { ...Object.fromEntries([...faults, 'eviction'].map((fault) => [fault, 1])), ...atLeast };
    const lacking = (counts) => Object.keys(wanted).filter((what) => !(counts[what] >= wanted[what]));
    const { violations, errors, counts } = await runHistory({
      seed,
      faults,
      traffic: 'light',
      beginsLong: true,
      isDone: (operations, seen) => operations >= 1000 && lacking(seen).length === 0,
    });

    expect(violations).toEqual([]);
    expect(errors).toEqual([]);
    expect(lacking(counts)).toEqual([]);
    expect(['localHits', 'remoteHits'].filter((what) => !counts[what])).toEqual([]);
  });
});

describe('the history checker', () => {
  const isDone = (operations: number) => operations >= 300_000;
  const ignoresIdentity = { find: /elseif noted ~= identity then/, replace: 'elseif false then' };

  it.each([
    { flaw: 'trusts a new master', fault: 'failover', patch: ignoresIdentity, breach: /^G[1246]/ },
    { flaw: 'trusts an old snapshot', fault: 'restart', patch: ignoresIdentity, breach: /^G[1246]/ },
    {
      flaw: 'serves local copies straight after a long freeze',
      fault: 'freeze',
      patch: { find: /get isCurrent\(\) \{/, replace: '$& return true;' },
      breach: /^G4 after a pause/,
    },
  ] as const)('catches a library that $flaw', async ({ fault, patch, breach }) => {
    const { violations } = await runHistory({
      seed,
      patch,
      workload: ['flat'],
      traffic: 'light',
      faults: [fault],
      sparesOneNode: true,
      beginsLong: true,
      isDone,
    });

    expect(violations).toContainEqual(expect.stringMatching(breach));
  });
});
