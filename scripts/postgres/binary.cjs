// Finds PostgreSQL's programs: in POSTGRES_BIN, on PATH or in Debian's folders, else a private copy in .postgres/.
const fs = require('node:fs');
const { delimiter, join } = require('node:path');
const { fetchPrivateCopy, run, works } = require('../servers/apt.cjs');

const PROGRAMS = ['initdb', 'postgres'];
const home = join(__dirname, '..', '..', '.postgres');
const privateCopy = join(home, 'current');

const HOW_TO_INSTALL = `Install PostgreSQL, or set POSTGRES_BIN to the folder that has initdb and postgres, then try again:
  Debian, Ubuntu   sudo apt-get install postgresql
  Fedora           sudo dnf install postgresql-server
  Alpine           apk add postgresql
  macOS            brew install postgresql
  Windows          run this project under WSL`;

const hasServer = (folder) => PROGRAMS.every((name) => works(join(folder, name)));

/** Debian's folders of programs below `root`, as relative paths, the newest version first. */
function debianFolders(root) {
  const parent = 'usr/lib/postgresql';
  const versions = fs.existsSync(join(root, parent)) ? fs.readdirSync(join(root, parent)) : [];
  return versions.sort((a, b) => b - a).map((version) => join(parent, version, 'bin'));
}

/** Fetches a private copy into `folder`/current. */
function fetchPostgres(folder = home) {
  // The package `postgresql` only names the one that has this release's server.
  const serverPackage = (config) =>
    /postgresql-\d+/.exec(run('apt-cache', '-c', config, 'depends', 'postgresql'))[0];
  const programsOf = (tree) =>
    Object.fromEntries(PROGRAMS.map((name) => [name, join(debianFolders(tree)[0], name)]));
  fetchPrivateCopy(folder, serverPackage, programsOf);
}

function locate() {
  const { POSTGRES_BIN, PATH = '' } = process.env;
  if (POSTGRES_BIN) {
    if (hasServer(POSTGRES_BIN)) return POSTGRES_BIN;
    throw new Error(`POSTGRES_BIN is ${POSTGRES_BIN}, which has no working PostgreSQL.\n\n${HOW_TO_INSTALL}`);
  }
  const debian = debianFolders('/').map((folder) => join('/', folder));
  const found = [...PATH.split(delimiter).filter(Boolean), ...debian, privateCopy].find(hasServer);
  if (found) return found;
  try {
    console.error('PostgreSQL is not installed: fetching a private copy into .postgres/');
    fetchPostgres();
    return privateCopy;
  } catch (error) {
    const reason = error.message.trim();
    throw new Error(`PostgreSQL is not installed and could not be fetched: ${reason}\n\n${HOW_TO_INSTALL}`, {
      cause: error,
    });
  }
}

let located;

/** Returns the folder that has `initdb` and `postgres`, or throws an error that says how to install them. */
function postgresFolder() {
  return (located ??= locate());
}

module.exports = { fetchPostgres, postgresFolder };
