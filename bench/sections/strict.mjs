import assert from 'node:assert/strict';
import { interleaveAfresh, probeRunner } from '../harness/rounds.mjs';
import { contenderTable, timeCell } from './speed-section.mjs';

export const needsPeers = false;

const READERS = 3;
const CONTENDERS = [{ name: 'ours:both' }, { name: 'ours:strict', isStrict: true }];
let groups = 0;

/** A writer and its readers, each in a process of its own, on one cache. */
function groupRunner(contender, name, options) {
  const spec = { ...contender, tier: 'both', copies: true, keys: 100, prefix: `group${groups++}` };
  const writer = probeRunner('writes', spec, name, options);
  const readers = Array.from({ length: READERS }, (_, index) =>
    probeRunner('reader', spec, `${name} reader ${index}`, options),
  );
  const askReaders = () => Promise.all(readers.map((reader) => reader.sample()));
  return {
    async setUp() {
      await Promise.all(readers.map((reader) => reader.setUp()));
      await writer.setUp();
    },
    async sample() {
      await askReaders();
      const result = await writer.sample();
      for (const { localHits } of await askReaders())
        assert.ok(localHits > 0, `${name}: a reader served no local copy during the writes`);
      return result;
    },
    stop: () => Promise.all([writer, ...readers].map((runner) => runner.stop())),
  };
}

export async function measure(options) {
  // A round must be long enough for every reader to read in it.
  const unhurried = { ...options, sampleMs: Math.max(options.sampleMs, 200) };
  const contenders = CONTENDERS.map((each) => ({
    ...each,
    start: (name) => groupRunner(each, name, unhurried),
  }));
  return { write: await interleaveAfresh('write', contenders, unhurried) };
}

export const present = ({ write }) => ({
  tables: [
    contenderTable(`A write beside ${READERS} live readers`, [
      { heading: 'Write, µs', samples: write, cell: (samples) => timeCell(samples, 'µs') },
    ]),
  ],
});
