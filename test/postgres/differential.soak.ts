import { runDifferential } from './differential-run';

const reads = Number(process.env.DIFFERENTIAL_READS ?? 100_000);
const seed = Number(process.env.DIFFERENTIAL_SEED ?? Date.now() % 1_000_000);

it(`gives the database's answer to ${reads} generated reads, many of them hits, with seed ${seed}`, async () => {
  const { differences, hitRate, warnings } = await runDifferential(seed, reads);
  process.stdout.write(`${(hitRate * 100).toFixed(1)}% of reads were hits\n`);

  expect(differences).toEqual([]);
  expect(warnings).toEqual([]);
  expect(hitRate).toBeGreaterThan(0.25);
}, 3_600_000);
