#!/usr/bin/env node
import { run } from './run.js';

void run(process.argv.slice(2), process.env).then(({ exitCode, output, errors }) => {
  process.stdout.write(output);
  process.stderr.write(errors);
  process.exitCode = exitCode;
});
