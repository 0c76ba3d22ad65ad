// The scratch apps. Between them they cover each supported Nest, ioredis, module format and toolchain.
import { manifest } from './sources.mjs';
import { CJS, commandUsage, ESM, jest, nestBuild, NODE10, script, tsc } from './toolchains.mjs';

/** The lowest version that our peer range allows. */
function lowest(name) {
  const [major, minor = 0, patch = 0] = manifest.peerDependencies[name].match(/[\d.]+/)[0].split('.');
  return { [name]: `${major}.${minor}.${patch}` };
}

const nest = (major) => ({
  '@nestjs/common': major,
  '@nestjs/core': major,
  '@nestjs/testing': major,
  '@types/node': '20',
  'reflect-metadata': '0.2',
  rxjs: '7',
});

const JEST = { jest: '30', 'ts-jest': '29' };
const POSTGRES = { pg: '8', '@types/pg': '8', 'libpg-query': '18' };
const NEWEST_LTS = '26';

export const apps = [
  {
    name: 'Nest 10, TypeScript 5, lowest peers',
    packages: {
      ...nest('10'),
      ...lowest('ioredis'),
      ...lowest('reflect-metadata'),
      ...lowest('@opentelemetry/api'),
      ...lowest('pg'),
      'libpg-query': '18.2',
      '@types/pg': '8.6',
      '@nestjs/terminus': '10',
      '@opentelemetry/sdk-metrics': '1',
      typescript: '5.1',
      // Later ones need a newer TypeScript.
      '@types/node': '20.16.0',
    },
    scenarios: ['terminus', 'otel', 'orm', 'postgres'],
    checks: { 'CJS by tsc, node10 resolution': tsc(NODE10), 'ESM by tsc': tsc(ESM) },
  },
  {
    name: 'Nest 11, ioredis 5, beside @nestjs/cache-manager, no optional peers',
    packages: {
      ...nest('11'),
      ...JEST,
      '@nestjs/cache-manager': '3',
      '@nestjs/cli': '11',
      '@swc/cli': '0.7',
      '@swc/core': '1',
      'cache-manager': '7',
      ioredis: '5',
      'ts-loader': '9',
      typescript: '5',
    },
    scenarios: ['beside-cache-manager', 'orm'],
    checks: {
      SWC: nestBuild('--builder', 'swc'),
      webpack: nestBuild('--webpack'),
      'ts-jest': jest(CJS),
      'both module formats at once': script('both-formats.mjs'),
      'the command': commandUsage,
    },
  },
  {
    name: 'Nest 12, ioredis 6, TypeScript 6',
    packages: {
      ...nest('12'),
      ...JEST,
      '@nestjs/terminus': '12',
      '@opentelemetry/api': '1.9',
      '@opentelemetry/sdk-metrics': '2',
      ioredis: '6',
      typescript: '6.0',
    },
    scenarios: ['terminus', 'otel', 'orm'],
    checks: { 'ESM by tsc': tsc(ESM), "jest's ESM mode": jest(ESM) },
  },
  {
    name: `Nest 12, from a git URL, on Node ${NEWEST_LTS}`,
    fromGit: true,
    packages: { ...nest('12'), ...POSTGRES, ioredis: '6', node: NEWEST_LTS, typescript: '6.0' },
    scenarios: ['orm', 'postgres'],
    checks: {
      'the command': commandUsage,
      'CJS by tsc': tsc(CJS, { installed: true }),
      'ESM by tsc': tsc(ESM, { installed: true }),
    },
  },
];
