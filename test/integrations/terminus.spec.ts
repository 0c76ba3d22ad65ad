import { Controller, Get } from '@nestjs/common';
import { HealthCheck, HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { Test } from '@nestjs/testing';
import { CacheModule } from 'nestjs-method-cache';
import { CacheHealthIndicator } from 'nestjs-method-cache/terminus';
import { createApp } from '../support/app.js';
import { startRedis } from '../support/redis-server.js';
import { eventually } from '../support/wait.js';

@Controller('health')
class HealthController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly cache: CacheHealthIndicator,
  ) {}

  @Get()
  @HealthCheck()
  check() {
    return this.health.check([() => this.cache.check()]);
  }
}

describe('CacheHealthIndicator', () => {
  it('reports an app without Redis as up, under the given key', async () => {
    const app = await createApp([CacheHealthIndicator]);
    expect(app.get(CacheHealthIndicator).check('methods')).toEqual({
      methods: {
        status: 'up',
        degraded: false,
        areas: [{ area: 'default', status: 'local', breaker: 'closed', queuedWrites: 0 }],
      },
    });
  });

  describe('behind a route', () => {
    let redis, app;

    beforeAll(async () => {
      redis = await startRedis({ args: ['--requirepass', 'hunter2'] });
      const areas = { shared: { redis: `redis://:hunter2@127.0.0.1:${redis.port}` } };
      const module = await Test.createTestingModule({
        imports: [CacheModule.forRoot({ areas, remoteTimeout: '5s' }), TerminusModule],
        controllers: [HealthController],
        providers: [CacheHealthIndicator],
      }).compile();
      app = module.createNestApplication();
      await app.listen(0, '127.0.0.1');
    });

    afterAll(async () => {
      await app.close();
      await redis.stop();
    });

    const expectHealth = (degraded, area) =>
      eventually(async () => {
        const response = await fetch(`${await app.getUrl()}/health`);
        const text = await response.text();
        expect(response.status).toBe(200);
        expect(text).not.toContain('hunter2');
        expect(JSON.parse(text)).toMatchObject({
          status: 'ok',
          info: { cache: { status: 'up', degraded, areas: [{ status: 'local' }, area] } },
        });
      }, 10_000);

    it('answers 200 and says degraded while one area has lost its Redis', async () => {
      await expectHealth(false, { status: 'up' });
      await redis.kill();
      await expectHealth(true, { status: 'degraded', breaker: 'open', reason: expect.any(String) });
      await redis.restart();
      await expectHealth(false, { status: 'up' });
    });
  });
});
