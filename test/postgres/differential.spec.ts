import { runDifferential } from './differential-run';

const reads = Number(process.env.DIFFERENTIAL_READS ?? 3000);
const seed = Number(process.env.DIFFERENTIAL_SEED ?? 1);

it(`gives the database's answer to ${reads} generated reads, many of them hits, with seed ${seed}`, async () => {
  const { differences, hitRate, warnings } = await runDifferential(seed, reads);

  expect(differences).toEqual([]);
  expect(warnings).toEqual([]);
  expect(hitRate).toBeGreaterThan(0.25);
}, 600_000);
