import { Controller, Get, Injectable, Param, Post, Scope, UseGuards, UseInterceptors } from '@nestjs/common';
import { APP_INTERCEPTOR } from '@nestjs/core';
import { Observable, of } from 'rxjs';
import { Cached, CacheInterceptor, CacheInvalidate, CacheManager, CacheModule } from 'nestjs-method-cache';
import { serve } from './http.js';
import { fresh, isCached } from './users.js';

@Controller()
class Pages {
  @Cached({ name: 'page', key: '#id' })
  @Get('above/:id')
  async above(@Param('id') id: string) {
    return { id, load: fresh() };
  }

  @Get('below/:id')
  @Cached()
  async below(@Param('id') id: string) {
    return { id, load: fresh() };
  }

  @Get('stream/:id')
  @Cached()
  stream(@Param('id') id: string): Observable<object> {
    return of({ id, load: fresh() });
  }

  @Get('plain')
  plain() {
    return { load: fresh() };
  }

  @CacheInvalidate({ name: 'page' })
  @Post('purge/:id')
  async purge(@Param('id') id: string) {
    return { id };
  }
}

@Controller({ scope: Scope.REQUEST })
class ScopedPages extends Pages {}

@Controller()
@UseInterceptors(CacheInterceptor)
class InterceptedPages extends Pages {}

describe.each([
  ['a controller', Pages, []],
  ['a request-scoped controller', ScopedPages, []],
  ['a controller under @UseInterceptors(CacheInterceptor)', InterceptedPages, []],
  [
    'a controller under a global CacheInterceptor',
    Pages,
    [{ provide: APP_INTERCEPTOR, useClass: CacheInterceptor }],
  ],
])('%s', (_kind, controller, providers) => {
  const start = () => serve({ imports: [CacheModule], controllers: [controller], providers });

  it.each(['above', 'below', 'stream'])('caches the route "%s" by its parameter, once', async (route) => {
    const { request, get } = await start();

    expect(await isCached(() => request(`/${route}/1`))).toBe(true);
    expect(await request(`/${route}/2`)).toMatchObject({ id: '2' });
    expect(get(CacheManager).stats()).toContainEqual(expect.objectContaining({ hits: 1, misses: 2 }));
  });

  it('invalidates from a route, and leaves other routes uncached', async () => {
    const { request } = await start();
    const before = await request('/above/1');
    await request('/purge/1', {});

    expect(await request('/above/1')).not.toEqual(before);
    expect(await isCached(() => request('/plain'))).toBe(false);
  });
});

describe('what runs ahead of a route', () => {
  it('caches the method of a guard, and asks the guard even when the route would hit', async () => {
    const seen = [];
    @Injectable()
    class Gate {
      async canActivate() {
        return seen.push(await this.rules()) === 1;
      }
      @Cached() async rules() {
        return fresh();
      }
    }
    @Controller()
    @UseGuards(Gate)
    class Guarded extends Pages {}
    const { request } = await serve({ imports: [CacheModule], controllers: [Guarded] });

    expect(await request('/above/1')).toMatchObject({ id: '1' });
    expect(await request('/above/1')).toMatchObject({ statusCode: 403 });
    expect(seen[1]).toBe(seen[0]);
  });

  it('caches the method of a middleware', async () => {
    @Injectable()
    class Banner {
      async use(_request, response) {
        response.json(await this.text());
      }
      @Cached() async text() {
        return fresh();
      }
    }
    class Site {
      configure(consumer) {
        consumer.apply(Banner).forRoutes('banner');
      }
    }
    const { request } = await serve({ imports: [CacheModule, { module: Site }] });

    expect(await request('/banner')).toEqual(expect.any(Number));
    expect(await isCached(() => request('/banner'))).toBe(true);
  });
});
