import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { condaBinFolder } from '../../scripts/conda/environment.cjs';

/** The `node` program of a major version. Any but the running one is installed from conda-forge. */
export const nodeProgram = (major) =>
  Number.parseInt(process.versions.node) === major
    ? process.execPath
    : join(condaBinFolder(`nodejs=${major}`), 'node');

export const versionOf = (program) =>
  execFileSync(program, ['--print', 'process.versions.node'], { encoding: 'utf8' }).trim();
