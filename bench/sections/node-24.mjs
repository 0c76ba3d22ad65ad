// Shared hits and the sample app once more, on a Node whose async context needs no hook on each promise.
import { SHARED } from './hit.mjs';
import * as http from './http.mjs';
import { contenderTable, measureSpeed, timeCell } from './speed-section.mjs';

export const node = 24;

const NAMES = {
  'shared/row': ['ours:local', 'ours:both', 'layered-loader', 'bare:expiry'],
  http: ['bare:uncached', 'ours:local', 'ours:request'],
};

export async function measure(options) {
  const wantsContender = (name, caseName) =>
    NAMES[caseName].includes(name) && options.wantsContender(name, caseName);
  const fewer = { ...options, wantsContender };
  return { ...(await measureSpeed([SHARED], fewer)), ...(await http.measure(fewer)) };
}

export const present = (data) => ({
  tables: [
    contenderTable('On Node 24', [
      { heading: 'Shared hit, ns', samples: data['shared/row'], cell: (samples) => timeCell(samples, 'ns') },
      ...http.columnsOf(data.http),
    ]),
  ],
});
