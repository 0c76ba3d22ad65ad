import { Injectable } from '@nestjs/common';
import { CacheTransactional } from 'nestjs-method-cache';
import { Database } from '../database/database.js';
import { ProductsService } from '../products/products.service.js';

export interface OrderLine {
  id: number;
  quantity: number;
}

export interface Receipt {
  totalCents: number;
}

@Injectable()
export class CheckoutService {
  constructor(
    private readonly database: Database,
    private readonly products: ProductsService,
  ) {}

  /**
   * Each line updates a cached product. Other requests see those updates only after the commit, and never
   * if a later line or the payment fails.
   */
  @CacheTransactional()
  async checkout(lines: OrderLine[], pay: (totalCents: number) => Promise<void>): Promise<Receipt> {
    return this.database.transaction(async (manager) => {
      let totalCents = 0;
      for (const { id, quantity } of lines) {
        const product = await this.products.takeFromStock(manager, id, quantity);
        totalCents += product.priceCents * quantity;
      }
      await pay(totalCents);
      return { totalCents };
    });
  }
}
