import { Injectable } from '@nestjs/common';
import { Cached, CacheRefresh, EnableCache } from 'nestjs-method-cache';
import { Database } from '../database/database.js';
import { CATEGORIES, type Category } from '../products/product.entity.js';

export interface CategorySummary {
  category: Category;
  products: number;
  units: number;
}

export interface StockValue {
  category: Category;
  valueCents: number;
}

@Injectable()
export class ReportsService {
  constructor(private readonly database: Database) {}

  /** Stock changes too often to invalidate this each time, so it is reloaded in the background instead. */
  @Cached({ name: 'categories', expire: '5m' })
  @CacheRefresh({ refresh: '10s', stopRefreshAfterLastAccess: '5m' })
  async categories(): Promise<CategorySummary[]> {
    return this.database.read((manager) =>
      manager.query(
        'SELECT category, COUNT(*) AS products, SUM(stock) AS units FROM product GROUP BY 1 ORDER BY 1',
      ),
    );
  }

  /** Exact when called directly, and cached only beneath `@EnableCache`. */
  @Cached({ name: 'stock-value', key: '#category', expire: '30s', enabled: false })
  async stockValue(category: Category): Promise<StockValue> {
    const [{ total }] = await this.database.read<[{ total: number }]>((manager) =>
      manager.query('SELECT TOTAL(priceCents * stock) AS total FROM product WHERE category = ?', [category]),
    );
    return { category, valueCents: total };
  }

  /** An overview can live with figures that are 30 seconds old. */
  @EnableCache()
  async stockOverview(): Promise<StockValue[]> {
    return Promise.all(CATEGORIES.map((category) => this.stockValue(category)));
  }
}
