import { startRedis, type TestRedis } from '../support/redis-server.js';
import { type Relay, startRelay } from '../support/relay.js';
import { eventually } from '../support/wait.js';
import type { FaultContext, Servers } from './servers.js';

/** A master that syncs without a disk first waits for more replicas. */
const CONFIG = ['repl-diskless-sync no'];

/** One master, which can be replaced by a server that lacks the latest writes. */
export class SingleServer implements Servers {
  readonly faults = {
    failover: (context: FaultContext) => this.failOver(context),
    restart: (context: FaultContext) => this.restartFromSnapshot(context),
  };
  private readonly relays: Relay[] = [];
  private isDown = false;

  private constructor(private master: TestRedis) {}

  static async start() {
    return new SingleServer(await startRedis({ config: CONFIG }));
  }

  get masters() {
    return this.isDown ? [] : [this.master.client];
  }

  async openRoute() {
    const relay = await startRelay(this.master.port);
    this.relays.push(relay);
    return { relays: [relay], redis: relay.url };
  }

  stop() {
    return this.master.stop();
  }

  /** A replica falls behind, the master dies, and the replica takes its place. */
  private async failOver(context: FaultContext) {
    let spare = await startRedis({ config: CONFIG });
    try {
      await spare.client.replicaof('127.0.0.1', this.master.port);
      await eventually(async () => expect(await spare.client.info()).toContain('link_status:up'), 60_000);
      await context.pause(context.random.below(300));
      await spare.client.replicaof('NO', 'ONE');
      await this.loseWrites('failover', context, async () => {
        await this.master.kill();
        [this.master, spare] = [spare, this.master];
      });
    } finally {
      await spare.stop();
    }
  }

  private async restartFromSnapshot(context: FaultContext) {
    await this.master.client.save();
    await this.loseWrites('restart', context, () => this.master.restart({ keepsSnapshot: true }));
  }

  /** Lets the master acknowledge more writes, and then has `replace` bring in a server that never saw them. */
  private async loseWrites(fault: string, context: FaultContext, replace: () => Promise<void>) {
    const { random, count, pause, untilWritten, asOutage } = context;
    await pause(random.below(300));
    if (!(await untilWritten())) return;
    await asOutage(async () => {
      this.setDown(true);
      await replace();
      if ((await this.master.client.keys('*:e:*')).length > 0) count(fault);
      if (random.chance(50)) await pause(random.below(500));
      this.setDown(false);
    });
  }

  private setDown(isDown: boolean) {
    this.isDown = isDown;
    for (const relay of this.relays) relay.pointAt(isDown ? undefined : this.master.port);
  }
}
