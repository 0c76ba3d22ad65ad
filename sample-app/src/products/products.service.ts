import { ConflictException, Injectable, NotFoundException } from '@nestjs/common';
import {
  Cached,
  CachedBatch,
  CacheInvalidate,
  CacheInvalidateContainer,
  CachePenetrationProtect,
  CacheUpdate,
} from 'nestjs-method-cache';
import { In, MoreThanOrEqual, type EntityManager } from 'typeorm';
import { Database } from '../database/database.js';
import { Product, type Category } from './product.entity.js';
import type { NewProduct, ProductChanges } from './product.input.js';

const PAGE_SIZE = 6;

/** `types` lets a new process read another's entries before it has loaded a product itself. */
const PRODUCT_CACHE = {
  name: 'product',
  expire: '10m',
  cacheNullValue: true,
  nullExpire: '30s',
  types: [Product],
} as const;

export interface ProductPage {
  items: Product[];
  page: number;
  pages: number;
}

export const noSuchProduct = (id: number) => new NotFoundException(`There is no product ${id}.`);

@Injectable()
export class ProductsService {
  constructor(private readonly database: Database) {}

  @Cached({ ...PRODUCT_CACHE, key: '#id' })
  @CachePenetrationProtect()
  async find(id: number): Promise<Product | null> {
    return this.database.read((manager) => manager.findOneBy(Product, { id }));
  }

  /** Gets only the ids that are not cached, and shares its entries with `find`. */
  @CachedBatch({ ...PRODUCT_CACHE, id: 'id' })
  async findMany(ids: number[]): Promise<Product[]> {
    return this.database.read((manager) => manager.findBy(Product, { id: In(ids) }));
  }

  /** A page is tagged with its listing and with each product on it, so an edit drops only its own pages. */
  @Cached({
    name: 'product-pages',
    expire: '5m',
    types: [Product],
    tags: ({ args: [category], result }) => [
      `listing:${category}`,
      ...result.items.map(({ id }) => `product:${id}`),
    ],
  })
  async list(category: Category | 'all', page: number): Promise<ProductPage> {
    const [items, total] = await this.database.read((manager) =>
      manager.findAndCount(Product, {
        where: category === 'all' ? {} : { category },
        order: { id: 'ASC' },
        skip: (page - 1) * PAGE_SIZE,
        take: PAGE_SIZE,
      }),
    );
    return { items, page, pages: Math.max(1, Math.ceil(total / PAGE_SIZE)) };
  }

  @CacheUpdate({ name: 'product', key: ({ result }) => result.id, value: '#result' })
  @CacheInvalidate({ tags: ({ result }) => ['listing:all', `listing:${result.category}`] })
  @CacheInvalidate({ name: 'categories', allEntries: true })
  async create(product: NewProduct): Promise<Product> {
    return this.database.transaction(async (manager) => {
      const { identifiers } = await manager.insert(Product, { ...product, updatedAt: new Date() });
      return manager.findOneByOrFail(Product, identifiers);
    });
  }

  @CacheUpdate({ name: 'product', key: '#id', value: '#result' })
  @CacheInvalidate({ tags: "'product:' + #id" })
  async update(id: number, changes: ProductChanges): Promise<Product> {
    return this.database.transaction(async (manager) => {
      const { affected } = await manager.update(Product, { id }, { ...changes, updatedAt: new Date() });
      if (!affected) throw noSuchProduct(id);
      return manager.findOneByOrFail(Product, { id });
    });
  }

  @CacheInvalidateContainer([
    { name: 'product', key: '#id' },
    { name: 'product-pages', allEntries: true },
    { name: 'categories', allEntries: true },
  ])
  async remove(id: number): Promise<void> {
    const { affected } = await this.database.transaction((manager) => manager.delete(Product, { id }));
    if (!affected) throw noSuchProduct(id);
  }

  /** Runs in its caller's transaction, whose `@CacheTransactional` holds these cache writes back. */
  @CacheUpdate({ name: 'product', key: '#id', value: '#result' })
  @CacheInvalidate({ tags: "'product:' + #id" })
  async takeFromStock(manager: EntityManager, id: number, quantity: number): Promise<Product> {
    const { affected } = await manager.decrement(
      Product,
      { id, stock: MoreThanOrEqual(quantity) },
      'stock',
      quantity,
    );
    const product = await manager.findOneBy(Product, { id });
    if (!product) throw noSuchProduct(id);
    if (!affected) throw new ConflictException(`Product ${id} has only ${product.stock} in stock.`);
    return product;
  }
}
