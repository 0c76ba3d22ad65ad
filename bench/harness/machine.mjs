import { readFileSync } from 'node:fs';
import os from 'node:os';
import { versionOf } from './node-version.mjs';
import { connectAdmin } from './redis-admin.mjs';

const manifest = (folder) => JSON.parse(readFileSync(new URL(`${folder}/package.json`, import.meta.url)));

/** The hardware and the versions that a section's figures belong to. */
export async function describeMachine(redis, execPath) {
  const admin = connectAdmin(redis.url);
  const info = await admin.info().finally(admin.close);
  const { ioredis, ...peers } = manifest('..').dependencies;
  const gibibytes = Math.round(os.totalmem() / 2 ** 30);
  return {
    Hardware: `${os.cpus()[0].model.trim()}, ${os.availableParallelism()} cores, ${gibibytes} GiB`,
    System: `${os.type()} ${os.arch()}, Node ${versionOf(execPath)}, Redis ${info.redis_version}`,
    Library: ['../..', '../../node_modules/@nestjs/core', '../../node_modules/ioredis']
      .map(manifest)
      .map(({ name, version }) => `${name} ${version}`)
      .join(', '),
    Peers: Object.entries({ ...peers, ioredis })
      .map((pair) => pair.join(' '))
      .join(', '),
  };
}
