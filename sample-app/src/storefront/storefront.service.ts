import { Injectable } from '@nestjs/common';
import { Cached } from 'nestjs-method-cache';
import type { Category } from '../products/product.entity.js';
import { ProductsService } from '../products/products.service.js';
import { ReportsService } from '../reports/reports.service.js';

export interface Storefront {
  category: Category;
  products: number;
  offers: { name: string; priceCents: number }[];
}

@Injectable()
export class StorefrontService {
  constructor(
    private readonly products: ProductsService,
    private readonly reports: ReportsService,
  ) {}

  /** No writer names this cache. With `track`, a write to either of its cached parts ends the entry. */
  @Cached({ name: 'storefront', key: '#category', track: true })
  async page(category: Category): Promise<Storefront> {
    const [{ items }, summaries] = await Promise.all([
      this.products.list(category, 1),
      this.reports.categories(),
    ]);
    return {
      category,
      products: summaries.find((summary) => summary.category === category)?.products ?? 0,
      offers: items.filter(({ stock }) => stock > 0).map(({ name, priceCents }) => ({ name, priceCents })),
    };
  }
}
