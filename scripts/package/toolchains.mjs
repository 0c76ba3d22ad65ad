// The ways to build and run a scratch app. Each gives a check.
import { match } from 'node:assert/strict';
import { manifest } from './sources.mjs';

const nodenext = { module: 'nodenext', target: 'ES2022' };
export const NODE10 = { type: 'commonjs', compilerOptions: { module: 'commonjs', moduleResolution: 'node' } };
export const CJS = { type: 'commonjs', compilerOptions: nodenext };
export const ESM = { type: 'module', compilerOptions: nodenext };

const PLANTED = `import { Cached } from 'nestjs-method-cache';
export class Planted {
  @Cached({ key: ({ args }) => args[0].missing })
  find(user: { id: number }) { return user; }
}`;

async function start(app, options) {
  match(await app.node(['dist/main.js'], options), /^All scenarios passed$/m);
}

/** Checks our declarations too. Mistakes in those of other packages are not ours to mend. */
export const tsc = (format, nodeOptions) => async (app) => {
  app.prepare(format);
  // After a syntax error in any package tsc checks no types at all, which only a planted mistake reveals.
  app.write('src/planted.ts', PLANTED);
  const output = await app.tool('tsc', ['--skipLibCheck', 'false', '--pretty', 'false'], { mayFail: true });
  const isForeign = (error) =>
    error.startsWith('node_modules/') && !error.startsWith(`node_modules/${manifest.name}/`);
  const errors = output.split(/\n(?=\S)/).filter((error) => error.trim() && !isForeign(error));
  if (errors.length !== 1 || !errors[0].startsWith('src/planted.ts')) {
    throw new Error(`Expected only the mistake in src/planted.ts:\n${errors.join('\n') || output}`);
  }
  await start(app, nodeOptions);
};

export const nestBuild =
  (...flags) =>
  async (app) => {
    // Given a `rootDir`, Nest's SWC builder writes to dist/src.
    app.prepare({ ...CJS, compilerOptions: { ...nodenext, rootDir: undefined } });
    app.write('nest-cli.json', { sourceRoot: 'src' });
    await app.tool('nest', ['build', ...flags]);
    await start(app);
  };

export const jest = (format) => async (app) => {
  const useESM = format.type === 'module';
  const compilerOptions = { ...format.compilerOptions, isolatedModules: true };
  app.prepare({ ...format, compilerOptions, entry: 'app.test.ts' });
  app.write('jest.config.json', {
    roots: ['src'],
    transform: { '\\.ts$': ['ts-jest', { useESM }] },
    testTimeout: 60_000,
    ...(useESM && { extensionsToTreatAsEsm: ['.ts'], moduleNameMapper: { '^(\\./.*)\\.js$': '$1' } }),
  });
  const flags = useESM ? ['--experimental-vm-modules'] : [];
  await app.node([...flags, 'node_modules/jest/bin/jest.js', '--runInBand', '--no-cache']);
};

/** The command must explain itself even where `pg` is not installed. */
export async function commandUsage(app) {
  match(await app.tool(manifest.name, ['--help']), /^Usage: nestjs-method-cache postgres <command>/);
}

/** Runs a plain script of fixture/. */
export const script = (name) => async (app) => {
  app.prepare({ ...CJS, entry: name });
  await app.node([`src/${name}`]);
};
