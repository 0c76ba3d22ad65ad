import { closeAfterTest, compile } from './boot.js';

/** Serves the module on a free loopback port. `request` gives the parsed body of the response. */
export async function serve(metadata, adapter = undefined, prepare = (_app): unknown => undefined) {
  const { module, get } = await compile(metadata);
  const app = closeAfterTest(module.createNestApplication(adapter ?? {}));
  await prepare(app);
  await app.listen(0, '127.0.0.1');
  const url = await app.getUrl();

  async function request(path: string, body?: unknown): Promise<any> {
    const post = {
      method: 'POST',
      body: JSON.stringify(body),
      headers: { 'content-type': 'application/json' },
    };
    return (await fetch(url + path, body === undefined ? {} : post)).json();
  }
  return { get, request };
}
