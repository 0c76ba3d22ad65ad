import { Controller, Get, Param } from '@nestjs/common';
import type { Category } from '../products/product.entity.js';
import * as input from '../products/product.input.js';
import { valid } from '../validation/rules.js';
import { StorefrontService, type Storefront } from './storefront.service.js';

@Controller('storefront')
export class StorefrontController {
  constructor(private readonly storefront: StorefrontService) {}

  @Get(':category')
  page(@Param('category', valid(input.category)) category: Category): Promise<Storefront> {
    return this.storefront.page(category);
  }
}
