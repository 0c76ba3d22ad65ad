// Finds a redis-server: the one on PATH, else a private copy in .redis/, fetched through apt without root.
const fs = require('node:fs');
const { join } = require('node:path');
const { fetchPrivateCopy, findOrFetch } = require('../servers/apt.cjs');

const home = join(__dirname, '..', '..', '.redis');

const HOW_TO_INSTALL = `Install Redis so that redis-server is on PATH, then try again:
  Debian, Ubuntu   sudo apt-get install redis-server
  Fedora           sudo dnf install redis
  Alpine           apk add redis
  macOS            brew install redis
  Windows          run this project under WSL`;

function fetchRedis() {
  console.error('redis-server is not on PATH: fetching a private copy into .redis/');
  const programsOf = (tree) => {
    // Debian ships one program, which picks its role by the name it is called under.
    fs.symlinkSync('redis-check-rdb', join(tree, 'usr/bin/redis-server'));
    return { 'redis-server': 'usr/bin/redis-server' };
  };
  fetchPrivateCopy(home, () => 'redis-tools', programsOf);
}

let located;

/** Returns the command that runs a Redis server, or throws an error that says how to install one. */
function redisBinary() {
  return (located ??= findOrFetch('redis-server', home, fetchRedis, HOW_TO_INSTALL));
}

module.exports = { redisBinary };
