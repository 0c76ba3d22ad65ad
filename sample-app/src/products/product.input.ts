import { objectOf, oneOf, optional, text, wholeNumber } from '../validation/rules.js';
import { CATEGORIES, type Category } from './product.entity.js';

export interface NewProduct {
  name: string;
  category: Category;
  priceCents: number;
  stock: number;
}

/** A product keeps its category, so a change never moves it to another list page. */
export type ProductChanges = Partial<Omit<NewProduct, 'category'>>;

const name = text(80);
const priceCents = wholeNumber(0, 100_000_000);
const stock = wholeNumber(0, 1_000_000);

export const productId = wholeNumber(1, 1_000_000_000);
export const pageNumber = wholeNumber(1, 1_000_000);
export const category = oneOf(CATEGORIES);
export const newProduct = objectOf<NewProduct>({ name, category, priceCents, stock });
export const productChanges = objectOf<ProductChanges>({
  name: optional(name),
  priceCents: optional(priceCents),
  stock: optional(stock),
});
