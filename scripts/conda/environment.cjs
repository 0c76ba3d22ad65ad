// Installs programs from conda-forge into `.servers/`, for the tests that need more than npm has.
const { spawnSync } = require('node:child_process');
const fs = require('node:fs');
const { join } = require('node:path');

const SERVERS = join(__dirname, '..', '..', '.servers');
const INSTALL_TIMEOUT = 10 * 60_000;

function install(spec, prefix) {
  const args = ['create', '--yes', '--quiet', '--override-channels', '-c', 'conda-forge', '-p', prefix, spec];
  const { error, status, stdout, stderr } = spawnSync('micromamba', args, {
    encoding: 'utf8',
    timeout: INSTALL_TIMEOUT,
  });
  if (status === 0) return;
  throw new Error(
    error?.code === 'ENOENT'
      ? `${spec} comes from conda-forge, and micromamba is not on PATH. Install micromamba.`
      : `micromamba could not install ${spec} from conda-forge:\n${error?.message ?? stderr + stdout}`,
  );
}

/**
 * Gives the `bin` folder of a conda-forge package, which is installed on first use.
 *
 * An environment holds its own path, so it can't be moved into place. Each caller installs into a folder of its
 * own and then links to it. The first link wins, and an install that was interrupted is never linked.
 *
 * @param {string} spec A package and version, such as `mongodb=7.0`.
 */
function condaBinFolder(spec) {
  const name = spec.replace(/[^\w.=-]/g, (character) => `+${character.codePointAt(0)}`).replaceAll('=', '-');
  const link = join(SERVERS, name);
  // The link of a checkout that was moved or copied leads nowhere.
  if (fs.lstatSync(link, { throwIfNoEntry: false }) && !fs.existsSync(link)) fs.unlinkSync(link);
  if (!fs.existsSync(link)) {
    fs.mkdirSync(SERVERS, { recursive: true });
    fs.writeFileSync(join(SERVERS, '.gitignore'), '*\n');
    const folder = fs.mkdtempSync(`${link}.`);
    try {
      install(spec, join(folder, 'env'));
      fs.symlinkSync(join(folder, 'env'), link);
    } catch (error) {
      fs.rmSync(folder, { recursive: true, force: true });
      if (error.code !== 'EEXIST') throw error;
    }
  }
  return join(link, 'bin');
}

module.exports = { condaBinFolder };
