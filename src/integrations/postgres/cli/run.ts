import type { Client } from 'pg';
import { readArguments, USAGE, UsageError, type Environment } from './arguments.js';

const CONNECT_TIMEOUT_MS = 10_000;

const textOf = (lines: string[]): string => lines.map((line) => `${line}\n`).join('');

async function createClient(url: string): Promise<Client> {
  const { default: pg } = await import('pg').catch(() => {
    throw new Error('This command needs the package pg. Run `npm install pg`.');
  });
  try {
    return new pg.Client({ connectionString: url, connectionTimeoutMillis: CONNECT_TIMEOUT_MS });
  } catch {
    throw new Error('The URL is not valid. Percent-encode its password, and check the files that it names.');
  }
}

async function connect(url: string): Promise<Client> {
  const client = await createClient(url);
  // The query in flight rejects with the same error.
  client.on('error', () => undefined);
  try {
    await client.connect();
    return client;
  } catch (error) {
    void client.end();
    // A password with a bare "/" or "@" is parsed as part of the host or database, which the message would name.
    const { message, code = 'no error code' } = error as { message: string; code?: string };
    const isAmbiguous = /^\w+:\/\/.*[/?#@].*@/s.test(url);
    const reason = isAmbiguous
      ? `${code}. If the password has one of / ? # @, percent-encode it`
      : message || code;
    throw new Error(`Could not connect to PostgreSQL: ${reason}.`, { cause: error });
  }
}

/** The exit code is 1 for a failure, and 2 for wrong arguments. */
export async function run(
  args: string[],
  environment: Environment,
): Promise<{ exitCode: number; output: string; errors: string }> {
  try {
    const request = readArguments(args, environment);
    if (request === 'help') return { exitCode: 0, output: textOf([USAGE]), errors: '' };
    const client = await connect(request.url);
    const { lines, problems } = await request.command(client, request.selection).finally(() => client.end());
    return { exitCode: problems.length > 0 ? 1 : 0, output: textOf(lines), errors: textOf(problems) };
  } catch (error) {
    if (error instanceof UsageError)
      return { exitCode: 2, output: '', errors: textOf([error.message, '', USAGE]) };
    return { exitCode: 1, output: '', errors: textOf([(error as Error).message]) };
  }
}
