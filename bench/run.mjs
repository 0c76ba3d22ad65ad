// `npm run bench`. docs/performance.md describes the method; `--help` lists the flags.
import { launchRedis } from '../scripts/redis/launch.cjs';
import { buildReleased } from '../scripts/released/build.cjs';
import { describeMachine } from './harness/machine.mjs';
import { nodeProgram } from './harness/node-version.mjs';
import { parseOptions, USAGE } from './harness/options.mjs';
import { installPeers } from './harness/peers.mjs';
import { ratioTable } from './report/ratios.mjs';
import { loadResults, saveSection } from './report/results.mjs';
import { printTables, targetTable } from './report/tables.mjs';
import { writeReport } from './report/write-report.mjs';
import { SECTIONS } from './sections/index.mjs';

/** Each section gets a Redis of its own, so that none inherits another's keys or fragmented heap. */
async function runSection(name, options) {
  const major = SECTIONS[name].node ?? options.node;
  const execPath = major ? nodeProgram(major) : process.execPath;
  const redis = await launchRedis();
  try {
    const machine = await describeMachine(redis, execPath);
    const data = await SECTIONS[name].measure({ ...options, redis, execPath });
    return { machine, rounds: options.rounds, data };
  } finally {
    await redis.stop();
  }
}

async function runSections(options) {
  if (options.sections.some((name) => SECTIONS[name].needsPeers !== false)) installPeers();
  if (options.released) buildReleased();
  const allTargets = [];
  const results = {};
  for (const name of options.sections) {
    console.log(`\n== ${name} ==`);
    const start = Date.now();
    try {
      const result = await runSection(name, options);
      const { tables, targets = [] } = SECTIONS[name].present(result.data);
      results[name] = result;
      printTables(tables);
      allTargets.push(...targets);
      if (options.saves) await saveSection(options.results, name, result);
    } catch (error) {
      console.error(`${name} failed: ${error.message}`);
    }
    console.log(`\n${name} took ${Math.round((Date.now() - start) / 1000)} s`);
  }
  printTables([targetTable(options.onlyRatios ? [] : allTargets), ratioTable(results)]);
  console.log(options.saves ? `\nSaved to ${options.results}` : '\nA partial run: nothing was saved.');
  return results;
}

// An ordinary exit runs the handlers that remove temporary folders.
for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => process.exit(1));

try {
  const options = parseOptions(process.argv.slice(2), Object.keys(SECTIONS));
  if (options.help) console.log(USAGE);
  else {
    const results = options.sections.length > 0 ? await runSections(options) : {};
    const failed = options.sections.filter((name) => !results[name]);
    if (options.reportFolder) {
      const saved = options.saves ? loadResults(options.results) : {};
      await writeReport({ ...saved, ...results }, options.reportFolder);
    }
    if (failed.length > 0)
      throw new Error(`These sections failed, and have no new figures: ${failed.join(' ')}`);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
