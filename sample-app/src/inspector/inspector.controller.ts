import { createReadStream } from 'node:fs';
import { join } from 'node:path';
import { Controller, Get, Header, HttpCode, Param, Post, StreamableFile } from '@nestjs/common';
import { CacheManager } from 'nestjs-method-cache';
import { Settings } from '../config/settings.js';
import type { Category } from '../products/product.entity.js';
import { category, productId } from '../products/product.input.js';
import { ProductsService } from '../products/products.service.js';
import { valid } from '../validation/rules.js';

const STAMPEDE_CALLERS = 500;

/** The page, and the routes through which it watches the cache. */
@Controller()
export class InspectorController {
  constructor(
    private readonly cacheManager: CacheManager,
    private readonly products: ProductsService,
    private readonly settings: Settings,
  ) {}

  @Get()
  @Header('Content-Security-Policy', "default-src 'self'; img-src data:")
  page(): StreamableFile {
    const html = createReadStream(join(__dirname, '../../public/index.html'));
    return new StreamableFile(html, { type: 'text/html; charset=utf-8' });
  }

  @Get('cache')
  status() {
    return {
      health: this.cacheManager.health(),
      stats: this.cacheManager.stats(),
      databaseLatencyMs: this.settings.databaseLatencyMs,
    };
  }

  /** The cached storefront, with all that it depends on. */
  @Get('cache/storefront/:category')
  async storefrontEntry(@Param('category', valid(category)) key: Category) {
    return { entry: (await this.cacheManager.getCache('storefront').inspect(key)) ?? null };
  }

  /** Evicts a product, then asks for it many times at once. */
  @Post('cache/stampede/:id')
  @HttpCode(200)
  async stampede(@Param('id', valid(productId)) id: number) {
    await this.cacheManager.getCache('product').remove(id);
    const before = this.productCounts();
    await Promise.all(Array.from({ length: STAMPEDE_CALLERS }, () => this.products.find(id)));
    const after = this.productCounts();
    // With caching switched off, calls go straight to the database and the statistics don't count them.
    const bypassed = after.lookups === before.lookups;
    return { callers: STAMPEDE_CALLERS, loads: bypassed ? STAMPEDE_CALLERS : after.loads - before.loads };
  }

  private productCounts() {
    const row = this.cacheManager.stats().find(({ name }) => name === 'product');
    return { loads: row?.loads ?? 0, lookups: row ? row.hits + row.misses : 0 };
  }
}
