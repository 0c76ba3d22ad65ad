import { deferred, eventually } from './wait.js';

afterEach(() => jest.useRealTimers());

it('settles a deferred promise by hand', async () => {
  const [kept, broken] = [deferred(), deferred()];
  kept.resolve(1);
  broken.reject(new Error('no'));
  await expect(kept.promise).resolves.toBe(1);
  await expect(broken.promise).rejects.toThrow('no');
});

it('polls and gives up in real time under fake timers', async () => {
  jest.useFakeTimers();
  let polls = 0;
  await eventually(() => expect(++polls).toBe(3));
  await expect(eventually(() => Promise.reject(new Error('never')), 20)).rejects.toThrow('never');
});
