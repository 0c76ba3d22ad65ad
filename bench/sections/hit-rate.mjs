import { basename } from 'node:path';
import { interleave } from '../harness/rounds.mjs';
import { lru, optimum, renumber, s3Fifo } from '../traces/policies.mjs';
import { readTrace } from '../traces/read-trace.mjs';

/** S3-FIFO has a small queue of 10%, promotion after one hit, and a ghost list of 90%. */
export async function measure(options) {
  const results = [];
  for (const { file, sizes } of options.traces) {
    const name = basename(file).replace(/(\.trace)?(\.xz)?$/, '');
    const contender = { name: 'ours', probe: 'replay', tier: 'local', redisUrl: undefined, file, sizes };
    const { ours } = await interleave(`hit-rate/${name}`, [contender], { ...options, rounds: 1 });
    if (!ours) continue;
    const trace = renumber(readTrace(file));
    sizes.forEach((size, index) => {
      const rate = (policy) => policy(trace, size) / trace.keys.length;
      const references = { lru: rate(lru), s3Fifo: rate(s3Fifo), optimum: rate(optimum) };
      results.push({ name, size, auto: ours[0][index], ...references });
    });
  }
  return results;
}

/** The share of the distance from LRU to the optimum that a policy covers, over all `results` together. */
export function gapClosed(results, policy) {
  const gain = (field) => results.reduce((sum, result) => sum + result[field] - result.lru, 0);
  return gain(policy) / gain('optimum');
}

const percent = (share, digits) => (Number.isFinite(share) ? `${(share * 100).toFixed(digits)}%` : '');
const gaps = (results) => ['s3Fifo', 'auto'].map((policy) => percent(gapClosed(results, policy), 1));

export function present(results) {
  if (results.length === 0) return { tables: [] };
  const rows = results.map((result) => [
    result.name,
    result.size.toLocaleString('en-US'),
    ...['lru', 's3Fifo', 'auto', 'optimum'].map((policy) => percent(result[policy], 2)),
    ...gaps([result]),
  ]);
  const subject = 'Hit rate of AUTO';
  const closed = { subject, measure: 'gap closed, LRU to optimum', ratio: gapClosed(results, 'auto') };
  const worst = Math.min(...results.map((result) => result.auto / result.lru));
  const columns = ['Trace', 'Entries', 'LRU', 'S3-FIFO', 'AUTO', 'Optimum'];
  return {
    tables: [
      {
        title: 'Hit rates',
        columns: [...columns, 'Gap closed, S3-FIFO', 'Gap closed, AUTO'],
        rows: [...rows, ['all', '', '', '', '', '', ...gaps(results)]],
      },
    ],
    targets: [
      { ...closed, atLeast: 0.26 },
      { ...closed, atLeast: 0.4, stretch: true },
      { subject, measure: 'lowest hit rate / LRU', ratio: worst, atLeast: 1 },
    ],
  };
}
