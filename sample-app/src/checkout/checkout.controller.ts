import { Body, Controller, HttpException, HttpStatus, Post } from '@nestjs/common';
import { productId } from '../products/product.input.js';
import { listOf, objectOf, valid, wholeNumber } from '../validation/rules.js';
import { CheckoutService, type OrderLine, type Receipt } from './checkout.service.js';

const orderLines = listOf(objectOf<OrderLine>({ id: productId, quantity: wholeNumber(1, 1000) }), 50);

@Controller('checkout')
export class CheckoutController {
  constructor(private readonly orders: CheckoutService) {}

  @Post()
  paid(@Body('lines', valid(orderLines)) lines: OrderLine[]): Promise<Receipt> {
    return this.orders.checkout(lines, () => Promise.resolve());
  }

  /** The payment fails after the stock is taken, so the transaction rolls back. */
  @Post('declined')
  declined(@Body('lines', valid(orderLines)) lines: OrderLine[]): Promise<Receipt> {
    return this.orders.checkout(lines, () => {
      throw new HttpException(
        'The payment was declined and the order rolled back.',
        HttpStatus.PAYMENT_REQUIRED,
      );
    });
  }
}
