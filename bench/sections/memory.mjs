import { PEERS } from '../contenders/index.mjs';
import { interleave, medianOf } from '../harness/rounds.mjs';
import { figure } from '../report/tables.mjs';

const VALUES = { 'no value': 0, row: 1 };
/** After evictions, a policy may also remember keys that it no longer holds. */
const STATES = { full: 'full', churned: 'after evictions' };
const CONTENDERS = [
  { name: 'ours', copies: true },
  { name: 'ours:read-only' },
  // By `get` and `set`, the leanest way to use it.
  ...PEERS.map((name) => ({ name: name === 'lru-cache' ? 'lru-cache:get' : name })),
];

export async function measure(options) {
  const data = {};
  const shared = {
    probe: 'memory',
    tier: 'local',
    redisUrl: undefined,
    limit: options.quick ? 5000 : 50_000,
  };
  for (const [value, rows] of Object.entries(VALUES)) {
    const specs = CONTENDERS.map((contender) => ({ ...shared, rows, ...contender }));
    // Sizes repeat from run to run, so one round is enough.
    data[value] = await interleave(`memory/${value}`, specs, { ...options, rounds: 1 });
  }
  return data;
}

export function present(data) {
  const names = Object.keys({ ...data['no value'], ...data.row });
  const cases = Object.keys(VALUES).flatMap((value) =>
    Object.entries(STATES).map(([field, state]) => ({
      label: `${value}, ${state}`,
      bytes: (name) => medianOf(data[value][name], field),
    })),
  );
  return {
    tables: [
      {
        title: 'Bytes per local entry',
        columns: ['Bytes per entry', ...names],
        rows: cases.map(({ label, bytes }) => [label, ...names.map((name) => figure(bytes(name)))]),
      },
    ],
    targets: cases.map(({ label, bytes }) => ({
      subject: `Memory, ${label}`,
      measure: 'bytes / lru-cache',
      ratio: bytes('ours') / bytes('lru-cache:get'),
      atMost: 1.5,
    })),
  };
}
