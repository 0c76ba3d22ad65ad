import { startChild } from './child.mjs';

const WORKER = new URL('./worker.mjs', import.meta.url);
const PATIENCE_MS = 300_000;

export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

/** The median of one field of a contender's samples, or NaN if the contender did not run. */
export const medianOf = (samples, field) => median(samples?.map((sample) => sample[field]) ?? []);

/** A runner for a file of probes/, in a process of its own. */
export function probeRunner(probe, spec, name, { profiles, redis, sampleMs, execPath }) {
  const { child, exited, stop } = startChild(WORKER, { name, profiles, execPath });
  const ask = (message) =>
    new Promise((resolve, reject) => {
      const fail = (reason) => reject(new Error(`${name}: ${reason}`));
      setTimeout(fail, PATIENCE_MS, 'no answer').unref();
      exited.then((status) => fail(`its process ended with ${status}`));
      child.once('message', ({ error, result }) => (error ? fail(error) : resolve(result)));
      child.send(message, (error) => error && fail(error.message));
    });
  return {
    setUp: () => ask({ probe, spec: { redisUrl: redis.url, prefix: `p${child.pid}`, sampleMs, ...spec } }),
    sample: () => ask({}),
    stop,
  };
}

/** Sets up a runner for each contender wanted, hands them to `use`, and stops them all. */
export async function withRunners(caseName, contenders, options, use) {
  const runners = [];
  try {
    for (const contender of options.wantsCase(caseName) ? contenders : []) {
      const { name, probe, start } = contender;
      if (!options.wantsContender(name, caseName)) continue;
      const fullName = `${caseName} ${name}`;
      const runner = start?.(fullName) ?? probeRunner(probe, contender, fullName, options);
      runners.push({ name, ...runner });
      await runner.setUp();
    }
    return await use(runners);
  } finally {
    await Promise.all(runners.map((runner) => runner.stop()));
  }
}

/**
 * Gives each contender's samples, by name. One runs at a time, and each round starts one place further on,
 * so that a drift in the machine's speed falls on all alike.
 */
export function interleave(caseName, contenders, options) {
  return withRunners(caseName, contenders, options, async (runners) => {
    const samples = Object.fromEntries(runners.map(({ name }) => [name, []]));
    for (let round = 0; round < options.rounds; round++) {
      for (let turn = 0; turn < runners.length; turn++) {
        const runner = runners[(round + turn) % runners.length];
        samples[runner.name].push(await runner.sample());
      }
    }
    return samples;
  });
}

/**
 * Pools the samples of `options.processes` runs of `interleave`. A process tends to stay as fast or as slow as
 * it started, so more rounds in the same one don't even that out.
 */
export async function interleaveAfresh(caseName, contenders, options) {
  const pooled = {};
  for (let run = 0; run < options.processes; run++) {
    const samples = await interleave(caseName, contenders, options);
    for (const [name, taken] of Object.entries(samples)) (pooled[name] ??= []).push(...taken);
  }
  return pooled;
}
