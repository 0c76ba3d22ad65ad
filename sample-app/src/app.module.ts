import { Module } from '@nestjs/common';
import { CacheModule } from 'nestjs-method-cache';
import { CheckoutController } from './checkout/checkout.controller.js';
import { CheckoutService } from './checkout/checkout.service.js';
import { cacheOptions } from './config/cache-options.js';
import { Settings } from './config/settings.js';
import { Database } from './database/database.js';
import { InspectorController } from './inspector/inspector.controller.js';
import { ProductsController } from './products/products.controller.js';
import { ProductsService } from './products/products.service.js';
import { ReportsController } from './reports/reports.controller.js';
import { ReportsService } from './reports/reports.service.js';
import { StorefrontController } from './storefront/storefront.controller.js';
import { StorefrontService } from './storefront/storefront.service.js';

@Module({
  imports: [CacheModule.forRootAsync({ useFactory: cacheOptions })],
  controllers: [
    ProductsController,
    CheckoutController,
    ReportsController,
    StorefrontController,
    InspectorController,
  ],
  providers: [Settings, Database, ProductsService, CheckoutService, ReportsService, StorefrontService],
})
export class AppModule {}
