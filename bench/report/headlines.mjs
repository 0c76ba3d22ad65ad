// The README's figures. Each sentence is true whatever was measured.
import { REDIS_PEERS } from '../contenders/index.mjs';
import { medianOf } from '../harness/rounds.mjs';
import { gapClosed } from '../sections/hit-rate.mjs';
import { rateOverBestPeer } from './ratios.mjs';

/** Two significant digits. */
const rounded = (number) =>
  Number.isFinite(number) ? number.toLocaleString('en-US', { maximumSignificantDigits: 2 }) : undefined;

/** Gives no sentence if a figure was not measured. */
const sentence = (parts, ...figures) =>
  figures.includes(undefined) ? undefined : String.raw({ raw: parts }, ...figures);

function race({ race: results }) {
  const ours = results['ours:remote'];
  const peers = REDIS_PEERS.map((peer) => results[`${peer}:remote`]?.stale);
  if (!ours || peers.includes(undefined)) return undefined;
  const [least, most] = [Math.min(...peers), Math.max(...peers)];
  const count = least === ours.runs ? `all ${least}` : [...new Set([least, most])].join(' to ');
  return `In the race of a slow load against an invalidation, the old value came back in ${ours.stale} of ${ours.runs} runs. With each of the ${peers.length} peers that use Redis, it came back in ${count}.`;
}

function localHits(data) {
  const ns = (caseName) => rounded(medianOf(data[caseName]['ours:both'], 'ns'));
  return sentence`A \`readOnly\` local hit takes about ${ns('shared/row')} ns, and one with a private copy of a 350-byte row about ${ns('copy/row')} ns.`;
}

function hitRate(results) {
  const traces = new Set(results.map(({ name }) => name)).size;
  const share = rounded(100 * gapClosed(results, 'auto'));
  return sentence`The default eviction closes ${share}% of the gap between LRU and the optimum on ${traces} real ${traces === 1 ? 'trace' : 'traces'}.`;
}

function redisRates(data) {
  const times = (caseName) => rounded(rateOverBestPeer.compute(data[caseName]));
  return sentence`With 64 callers, Redis hits run at ${times('concurrent/row')} times the rate of the fastest peer for that row, and ${times('concurrent/list')} times for a list of 100 rows. Misses that fill Redis run at ${times('fill/row')} and ${times('fill/list')} times, and one caller's hits at ${times('single/row')} and ${times('single/list')} times.`;
}

const HEADLINES = { faults: race, hit: localHits, 'hit-rate': hitRate, redis: redisRates };

/** The lines of a list. One that `results` can't give is taken from the same place in `kept`. */
export const headlines = (results, kept) =>
  Object.entries(HEADLINES).map(([section, describe], index) => {
    const text = results[section] && describe(results[section].data);
    return text ? `- ${text}` : kept[index];
  });
