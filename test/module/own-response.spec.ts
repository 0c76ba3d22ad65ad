import { Controller, Get, Next, Param, Post, Query, Redirect, Res, Response } from '@nestjs/common';
import { Context, Info, Query as GraphQuery, Resolver } from '@nestjs/graphql';
import { ExpressAdapter } from '@nestjs/platform-express';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { Cached, CachedBatch, CacheInvalidate, CacheModule } from 'nestjs-method-cache';
import { createApp } from '../support/app.js';
import { closeAfterTest, compile } from './boot.js';
import { fresh, isCached } from './users.js';

const send = (response) => (response.send({ load: fresh() }), 'sent');

@Controller()
class Pages {
  @Get(':id')
  @Cached({ name: 'page', key: '#id' })
  async page(@Param('id') id: string, @Res() response) {
    return send(response);
  }
  @Post(':id')
  @CacheInvalidate({ name: 'page', key: '#id' })
  async purge(@Param('id') id: string, @Res() response) {
    send(response);
  }
}

@Controller()
class Heir extends Pages {}

@Controller()
class Override extends Pages {
  @Get(':id')
  override async page(id: string, response) {
    return super.page(id, response);
  }
}

@Controller()
class Synchronous {
  @Cached({ key: '#id' })
  @Get(':id')
  page(@Response() response, @Param('id') id: string): string {
    return send(response) + id;
  }
}

@Controller()
class Batch {
  @Get(':id')
  @CachedBatch({ key: '#ids', id: 'id' })
  async page(@Query('ids') ids: string[], @Res() response) {
    send(response);
    return ids.map((id) => ({ id }));
  }
}

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('on %s, a cached route handler', (_name, Adapter) => {
  async function start(controller) {
    const { module, logs } = await compile({ imports: [CacheModule], controllers: [controller] });
    const app = closeAfterTest(module.createNestApplication(new Adapter()));
    await app.listen(0, '127.0.0.1');
    const url = await app.getUrl();
    const request = () => fetch(`${url}/1?ids=1&ids=2`, { redirect: 'manual' });
    return { logs, request, body: async () => (await request()).text() };
  }

  it.each([Pages, Heir, Override, Synchronous, Batch])(
    'that sends its own response answers every request, with one warning: %p',
    async (controller) => {
      const { logs, body } = await start(controller);

      expect(new Set([await body(), ...(await Promise.all([body(), body()]))]).size).toBe(3);
      expect(logs.warn).toEqual([
        expect.stringMatching(new RegExp(`^${controller.name}\\.page runs uncached.*passthrough`)),
      ]);
    },
  );

  it('that takes @Next() runs uncached', async () => {
    @Controller()
    class Passing {
      @Get(':id')
      @Cached({ key: '#id' })
      async page(@Param('id') id: string, @Next() next, @Res() response) {
        return send(response);
      }
    }
    const { logs, body } = await start(Passing);

    expect(await isCached(body)).toBe(false);
    expect(logs.warn).toEqual([expect.stringMatching(/Passing\.page runs uncached.*@Next/)]);
  });

  it('stays cached with `passthrough`', async () => {
    @Controller()
    class Through {
      @Get(':id')
      @Cached({ key: '#id' })
      async page(@Param('id') id: string, @Res({ passthrough: true }) _response) {
        return { id, load: fresh() };
      }
    }
    const { logs, body } = await start(Through);

    expect([await isCached(body), logs.warn]).toEqual([true, []]);
  });

  it('stays cached under @Redirect, which Nest sends', async () => {
    @Controller()
    class Moved {
      @Get(':id')
      @Redirect('/')
      @Cached({ key: '#id' })
      async page(@Param('id') id: string, @Res() _response) {
        return { url: `/${id}/${fresh()}` };
      }
    }
    const { logs, request } = await start(Moved);

    expect(await isCached(async () => (await request()).headers.get('location'))).toBe(true);
    expect(logs.warn).toEqual([]);
  });
});

it('caches a GraphQL resolver that takes @Context() and @Info()', async () => {
  @Resolver()
  class Totals {
    @GraphQuery(() => Number)
    @Cached({ key: "'all'" })
    async total(@Context() _context?, @Info() _info?) {
      return fresh();
    }
  }
  const { get, logs } = await createApp([Totals]);

  expect([await isCached(() => get(Totals).total()), logs.warn]).toEqual([true, []]);
});
