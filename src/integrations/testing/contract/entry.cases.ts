import { deepEqual, equal, ok } from 'node:assert/strict';
import { type Cases, LONG, SHORT } from './store-driver.js';
import { until } from './until.js';

const ODD_TEXTS = ['a', 'A', 'a ', 'a:b', '{a}', '*', '"\\', 'line\nfeed', '\u0000', 'é', '😀', '__proto__'];

export const entryCases: Cases = {
  'an entry set by one connection is read by another': async (a, b) => {
    equal(await b.get('k'), undefined);
    equal(await a.set('k', 'one'), 'stored');
    equal(await b.get('k'), 'one');
    equal(await b.set('k', 'two'), 'stored');
    equal(await a.get('k'), 'two');
  },

  'keys and values keep their exact text': async (a, b) => {
    for (const text of ODD_TEXTS) await a.set(text, text);
    for (const text of ODD_TEXTS) equal(await b.get(text), text);
    const large = 'é'.repeat(100_000);
    await a.set('large', large);
    ok((await b.get('large')) === large, 'a value of 100,000 characters came back changed');
  },

  'a batch of reads is answered in order, across spaces': async (a) => {
    const drivers = [a, a.neighbour];
    const reads = Array.from({ length: 60 }, (_, index) => ({
      space: drivers[index % 2]!.space,
      key: `k${index % 25}`,
      withLife: index % 7 === 0,
    }));
    const valueOf = ({ space, key }: (typeof reads)[number]) => (key === 'k3' ? undefined : space + key);
    const present = reads.filter(valueOf);
    await a.runAll(present.map((read) => a.setCommand(read.key, valueOf(read)!, { space: read.space })));
    const entries = await a.store.read(reads);
    deepEqual(
      Array.from(entries, ({ value }) => value),
      reads.map(valueOf),
    );
  },

  'the commands of a batch run in order for each key, and each gets its result': async (a) => {
    const { space } = a;
    const since = await a.stamp('k');
    const results = await a.runAll([
      a.setCommand('k', 'one'),
      { op: 'lock', space, key: 'other', token: 'mine', life: LONG, replaces: undefined },
      { op: 'remove', space, key: 'k', announce: false },
      a.setCommand('k', 'two'),
      a.setCommand('k', 'old', { since }),
    ]);
    deepEqual([...results], ['stored', 'mine', undefined, 'stored', 'refused']);
    equal(await a.get('k'), 'two');
  },

  'a read gives the remaining life': async (a) => {
    await a.set('k', 'v', { life: Infinity });
    equal(await a.life('k'), Infinity);
    await a.set('k', 'v', { life: LONG });
    const life = await a.life('k');
    ok(life > LONG / 2 && life <= LONG, `an entry set for ${LONG} ms has ${life} ms left`);
  },

  'an entry expires': async (a) => {
    await a.set('k', 'v', { life: SHORT });
    await until(async () => (await a.get('k')) === undefined, `an entry set for ${SHORT} ms is still there`);
  },

  'remove takes one entry': async (a, b) => {
    await Promise.all([a.set('k', 'v'), a.set('k2', 'v'), a.neighbour.set('k', 'v')]);
    await b.remove('k');
    deepEqual([await a.get('k'), await a.get('k2'), await a.neighbour.get('k')], [undefined, 'v', 'v']);
  },

  'clear takes every entry of one space': async (a, b) => {
    for (const key of ODD_TEXTS) await a.set(key, 'v');
    await a.neighbour.set('k', 'v');
    await b.clear();
    for (const key of ODD_TEXTS) equal(await a.get(key), undefined);
    equal(await a.neighbour.get('k'), 'v');
  },

  'an unconditional set that comes too late is refused': async (a) => {
    await a.set('k', 'new');
    equal(await a.late.set('k', 'old'), 'refused');
    equal(await a.get('k'), 'new');
  },

  'a remove or clear that comes late still applies': async (a) => {
    await Promise.all([a.set('k', 'v'), a.set('k2', 'v')]);
    await a.late.remove('k');
    equal(await a.get('k'), undefined);
    await a.late.clear();
    equal(await a.get('k2'), undefined);
  },

  'mark keeps the first value': async (a, b) => {
    equal(await a.mark('k', 'first'), 'first');
    equal(await b.mark('k', 'second'), 'first');
    equal(await b.get('k'), 'first');
    await a.remove('k');
    equal(await b.mark('k', 'third'), 'third');
  },

  'mark lengthens a life and never shortens it': async (a) => {
    await a.mark('k', 'v', LONG);
    await a.mark('k', 'v', 4 * LONG);
    await a.mark('k', 'v', SHORT);
    const life = await a.life('k');
    ok(life > 2 * LONG, `an entry marked for ${4 * LONG} ms has ${life} ms left`);
  },
};
