// The two forms in which users install the package.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { run } from './command.mjs';

export const root = fileURLToPath(new URL('../..', import.meta.url));
export const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));

/** Gives the path of the tarball. */
export async function pack(folder) {
  await run('npm', ['pack', '--pack-destination', folder], { cwd: root });
  return join(
    folder,
    readdirSync(folder).find((name) => name.endsWith('.tgz')),
  );
}

/** Gives the URL of a new repository with the files as they are now, committed or not, and so without dist/. */
export async function commitWorkingTree(folder) {
  const repository = join(folder, 'repository.git');
  const settings = ['user.name=test', 'user.email=test@example.invalid', 'commit.gpgsign=false'];
  const location = ['--git-dir', repository, '--work-tree', root];
  const git = (...args) =>
    run('git', [...settings.flatMap((setting) => ['-c', setting]), ...location, ...args], { cwd: root });
  await run('git', ['init', '--bare', repository], { cwd: folder });
  await git('add', '.');
  await git('commit', '--no-verify', '--message', 'Snapshot');
  return `git+${pathToFileURL(repository)}`;
}
