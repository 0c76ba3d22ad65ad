import { Controller, Get, Param } from '@nestjs/common';
import type { Category } from '../products/product.entity.js';
import * as input from '../products/product.input.js';
import { valid } from '../validation/rules.js';
import { ReportsService, type CategorySummary, type StockValue } from './reports.service.js';

@Controller('reports')
export class ReportsController {
  constructor(private readonly reports: ReportsService) {}

  @Get('categories')
  categories(): Promise<CategorySummary[]> {
    return this.reports.categories();
  }

  @Get('stock')
  stockOverview(): Promise<StockValue[]> {
    return this.reports.stockOverview();
  }

  @Get('stock/:category')
  stockValue(@Param('category', valid(input.category)) category: Category): Promise<StockValue> {
    return this.reports.stockValue(category);
  }
}
