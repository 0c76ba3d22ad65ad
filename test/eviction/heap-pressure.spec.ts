import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

jest.setTimeout(100_000);

async function press(scenario: string) {
  const args = ['--max-old-space-size=64', '--expose-gc', join(__dirname, 'press-soft-cache.cjs'), scenario];
  const { stdout } = await promisify(execFile)(process.execPath, args, { timeout: 90_000 });
  return JSON.parse(stdout);
}

describe('a SOFT cache keeps the 256 values read last', () => {
  it.each([
    ['in a loop that only awaits', 'loop'],
    ['across turns of the event loop', 'turns'],
  ])('and survives being filled with five times the heap %s', async (_, scenario) => {
    const { kept, size, evictions } = await press(scenario);
    expect(kept).toBe(256);
    expect(evictions).toBeGreaterThan(size);
  });

  it('and gives up the rest when other code fills the heap', async () => {
    expect(await press('elsewhere')).toEqual({ kept: 256, size: 256, evictions: 144 });
  });
});
