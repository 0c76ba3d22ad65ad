import { Body, Controller, Delete, Get, HttpCode, Param, Patch, Post, Query } from '@nestjs/common';
import { listOf, optional, valid } from '../validation/rules.js';
import type { Category, Product } from './product.entity.js';
import * as input from './product.input.js';
import { noSuchProduct, ProductsService, type ProductPage } from './products.service.js';

@Controller('products')
export class ProductsController {
  constructor(private readonly products: ProductsService) {}

  @Get()
  list(
    @Query('category', valid(optional(input.category))) category?: Category,
    @Query('page', valid(optional(input.pageNumber))) page?: number,
  ): Promise<ProductPage> {
    return this.products.list(category ?? 'all', page ?? 1);
  }

  @Get('batch')
  findMany(@Query('ids', valid(listOf(input.productId, 100))) ids: number[]): Promise<Product[]> {
    return this.products.findMany(ids);
  }

  @Get(':id')
  async find(@Param('id', valid(input.productId)) id: number): Promise<Product> {
    const product = await this.products.find(id);
    if (!product) throw noSuchProduct(id);
    return product;
  }

  @Post()
  create(@Body(valid(input.newProduct)) product: input.NewProduct): Promise<Product> {
    return this.products.create(product);
  }

  @Patch(':id')
  update(
    @Param('id', valid(input.productId)) id: number,
    @Body(valid(input.productChanges)) changes: input.ProductChanges,
  ): Promise<Product> {
    return this.products.update(id, changes);
  }

  @Delete(':id')
  @HttpCode(204)
  remove(@Param('id', valid(input.productId)) id: number): Promise<void> {
    return this.products.remove(id);
  }
}
