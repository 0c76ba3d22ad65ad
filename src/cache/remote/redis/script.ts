import { createHash } from 'node:crypto';
import type { RedisClient } from '../../config/redis-source.js';
import { messageOf } from '../../errors.js';

/** A Lua script, which is sent in full only to a server that lacks it. */
export class Script {
  private readonly sha: string;

  constructor(readonly source: string) {
    this.sha = createHash('sha1').update(source).digest('hex');
  }

  async run<Reply>(
    client: RedisClient,
    keys: string[],
    args: string[],
    onRetry?: () => void,
  ): Promise<Reply> {
    const all = keys.concat(args);
    try {
      return (await client.call('evalsha', [this.sha, keys.length].concat(all))) as Reply;
    } catch (error) {
      // After too many redirections, a cluster client wraps the last error in one of its own.
      if (!/(?:^|Error: )NOSCRIPT/.test(messageOf(error))) throw error;
      onRetry?.();
      return (await client.call('eval', [this.source, keys.length].concat(all))) as Reply;
    }
  }
}
