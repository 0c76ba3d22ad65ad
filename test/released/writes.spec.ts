import { DIRECTIONS } from '../support/released.js';
import { eventually } from '../support/wait.js';
import { useSharedRedis } from './harness.js';
import { rowsOf, Source } from './rows.js';

const { bootEach } = useSharedRedis();

const WRITES = [
  ['update', {}],
  ['remove', {}],
  ['clear', {}],
  ['invalidateTag', { tags: "'row:' + #id" }],
] as const;

describe.each(DIRECTIONS)('a write by the %s version, to a reader of the %s one', (...versions) => {
  describe.each(['REMOTE', 'BOTH', 'LOCAL'])('in a %s cache', (cacheType) => {
    /** Only local copies may wait for the broadcast. */
    const onArrival = (assertion) => (cacheType === 'REMOTE' ? assertion() : eventually(assertion));

    it.each(WRITES)('replaces its entry: %s', async (write, options) => {
      const source = new Source();
      const [writer, reader] = await bootEach(versions, rowsOf(source, { cacheType, ...options }));
      await reader.service.find(1);
      await reader.service.find(1);
      expect(source.loads).toBe(1);

      await writer.service[write](1, 'new');

      await onArrival(async () => expect(await reader.service.find(1)).toBe('new'));
      expect(source.loads).toBe(write === 'update' && cacheType !== 'LOCAL' ? 1 : 2);
    });

    it.each(WRITES)('overtakes its slow load: %s', async (write, options) => {
      const source = new Source();
      const [writer, reader] = await bootEach(versions, rowsOf(source, { cacheType, ...options }));
      const load = source.holdNextLoad();
      const slow = reader.service.find(1);
      await load.reached;

      await writer.service[write](1, 'new');
      load.release();

      expect(await slow).toBe('old');
      expect(await writer.service.find(1)).toBe('new');
      await onArrival(async () => expect(await reader.service.find(1)).toBe('new'));
    });

    it.each(WRITES.filter(([write]) => write !== 'clear'))(
      'spares other keys: %s',
      async (write, options) => {
        const source = new Source();
        const [writer, reader] = await bootEach(versions, rowsOf(source, { cacheType, ...options }));
        await reader.service.find(1);
        await reader.service.find(2);

        await writer.service[write](1, 'new');

        await onArrival(async () => expect(await reader.service.find(1)).toBe('new'));
        expect(await reader.service.find(2)).toBe('old');
      },
    );
  });
});
