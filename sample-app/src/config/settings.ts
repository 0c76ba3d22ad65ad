import { join } from 'node:path';
import { Injectable } from '@nestjs/common';

const text = (variable: string) => process.env[variable]?.trim() || undefined;

function wholeNumber(variable: string, max: number): number | undefined {
  const value = text(variable);
  if (value === undefined) return undefined;
  if (/^\d+$/.test(value) && Number(value) <= max) return Number(value);
  throw new Error(`${variable} must be a whole number from 0 to ${max}, not "${value}".`);
}

/** The app's own variables. An empty one counts as unset. */
@Injectable()
export class Settings {
  readonly host = text('HOST') ?? '127.0.0.1';
  readonly port = wholeNumber('PORT', 65_535) ?? 3000;
  readonly databaseFile = text('DATABASE_FILE') ?? join(__dirname, '../../catalogue.sqlite');
  /** Added to each read, to stand in for a database across a network. */
  readonly databaseLatencyMs = wholeNumber('DATABASE_LATENCY_MS', 5000) ?? 0;
}
