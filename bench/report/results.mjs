import { existsSync, readFileSync } from 'node:fs';
import { writeFormatted } from './write-formatted.mjs';

export const loadResults = (file) => (existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : {});

/** Replaces one section's results, and keeps the others. */
export const saveSection = (file, name, result) =>
  writeFormatted(file, JSON.stringify({ ...loadResults(file), [name]: result }), 'json');
