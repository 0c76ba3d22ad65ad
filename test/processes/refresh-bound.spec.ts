import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

// In a process of its own, since jest's sandbox makes each call twenty times slower.
it('leaves a bounded number of tasks after a million keys through a refreshed method', async () => {
  const args = ['--max-old-space-size=96', join(__dirname, 'many-refreshed-keys.cjs')];

  const { stdout } = await promisify(execFile)(process.execPath, args, { env: {} });

  expect(JSON.parse(stdout)).toMatchObject({ loads: 1_000_000, refreshTasks: 10_000 });
}, 120_000);
