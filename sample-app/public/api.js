import { logCall } from './call-log.js';

async function bodyOf(response) {
  const body = await response.json();
  if (!response.ok) throw new Error(body.message);
  return body;
}

/** Calls the app, and shows in the call log which tier answered. */
export async function call(method, path, body) {
  const response = await fetch(path, {
    method,
    cache: 'no-store',
    headers: { 'content-type': 'application/json', 'x-cache-trace': '1' },
    body: JSON.stringify(body),
  });
  logCall({ method, path, status: response.status, ...JSON.parse(response.headers.get('x-cache-trace')) });
  return bodyOf(response);
}

/** Reads from the app without a trace, for what the page does by itself. */
export async function getQuietly(path) {
  return bodyOf(await fetch(path, { cache: 'no-store' }));
}
