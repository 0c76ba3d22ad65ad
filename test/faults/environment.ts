import { bootPair } from './servers.js';

/** Boots two apps that learn where Redis is from these variables alone. */
export async function bootPairFrom(variables: Record<string, string>) {
  const replaced = jest.replaceProperty(process, 'env', { ...process.env, ...variables });
  return bootPair({ cacheType: 'BOTH' }).finally(() => replaced.restore());
}

export const addressList = (nodes: { host: string; port: number }[]) =>
  nodes.map(({ host, port }) => `${host}:${port}`).join(',');
