import { spawnSync } from 'node:child_process';

const npm = (command, stdio) =>
  spawnSync(`npm ${command} --prefix .`, { cwd: new URL('..', import.meta.url), stdio, shell: true }).status;

/** Versions are pinned exactly, so `npm ls` fails unless the right ones are installed. */
export function installPeers() {
  if (npm('ls', 'ignore') === 0) return;
  console.error('Installing the peers with npm ci');
  if (npm('ci --no-audit --no-fund', 'inherit') !== 0) throw new Error('The peers could not be installed.');
}
