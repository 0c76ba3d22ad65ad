// A user's project outside the checkout, made from the files in fixture/.
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { run } from './command.mjs';
import { manifest } from './sources.mjs';

const COMMON_FILES = ['catalogue.ts', 'with-app.ts'];
/** The settings of a new Nest project, made strict. */
const COMPILER_OPTIONS = {
  target: 'ES2021',
  types: ['node'],
  rootDir: 'src',
  outDir: 'dist',
  strict: true,
  experimentalDecorators: true,
  emitDecoratorMetadata: true,
  esModuleInterop: true,
  skipLibCheck: true,
};

export class ScratchApp {
  /** `servers` are the variables that name the Redis and the PostgreSQL. */
  constructor(folder, servers) {
    this.folder = folder;
    this.servers = servers;
  }

  /** `scenarios` are the files of fixture/ that the app runs, each through its default export. */
  async install(source, { packages, scenarios }) {
    this.scenarios = ['caches-through-redis', 'without-redis', ...scenarios];
    this.manifest = {
      name: 'scratch',
      private: true,
      dependencies: { ...packages, [manifest.name]: source },
    };
    this.write('package.json', this.manifest);
    await this.run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline']);
  }

  /** Writes the sources and settings afresh. `entry` is the file of fixture/ that runs the scenarios. */
  prepare({ type, compilerOptions, entry = 'main.ts' }) {
    for (const name of ['src', 'dist']) rmSync(join(this.folder, name), { recursive: true, force: true });
    mkdirSync(join(this.folder, 'src'));
    this.write('package.json', { ...this.manifest, type });
    this.write('tsconfig.json', {
      compilerOptions: { ...COMPILER_OPTIONS, ...compilerOptions },
      include: ['src'],
    });

    const imports = this.scenarios.map((name, index) => `import s${index} from './${name}.js';\n`);
    const list = this.scenarios.map((name, index) => `'${name}': s${index}`);
    const sources = {
      'scenarios.ts': `${imports.join('')}export const scenarios = { ${list.join(', ')} };\n`,
    };
    for (const name of [...COMMON_FILES, ...this.scenarios.map((name) => `${name}.ts`), entry]) {
      sources[name] = readFileSync(new URL(`fixture/${name}`, import.meta.url), 'utf8');
    }
    for (const [name, text] of Object.entries(sources)) {
      // CommonJS projects import without extensions, and Nest's webpack settings rely on that.
      this.write(`src/${name}`, type === 'module' ? text : text.replace(/(from '\.\/[\w-]+)\.js'/g, "$1'"));
    }
  }

  write(name, content) {
    writeFileSync(join(this.folder, name), typeof content === 'string' ? content : JSON.stringify(content));
  }

  run(command, args, options) {
    return run(command, args, { cwd: this.folder, ...options });
  }

  /** Runs a program that the app has installed. */
  tool(name, args, options) {
    return this.run(join(this.folder, 'node_modules/.bin', name), args, options);
  }

  /** Runs Node with the servers in its environment. It must exit by itself. */
  node(args, { installed = false } = {}) {
    const options = { env: this.servers, timeLimit: 180_000 };
    return installed ? this.tool('node', args, options) : this.run(process.execPath, args, options);
  }
}
