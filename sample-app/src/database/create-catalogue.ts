import type { DataSource } from 'typeorm';
import { Product } from '../products/product.entity.js';

const SCHEMA = `CREATE TABLE product (
  id INTEGER PRIMARY KEY AUTOINCREMENT,
  name TEXT NOT NULL,
  category TEXT NOT NULL,
  priceCents INTEGER NOT NULL,
  stock INTEGER NOT NULL,
  updatedAt DATETIME NOT NULL
)`;

const PRODUCTS: [name: string, category: string, priceCents: number, stock: number][] = [
  ['Pour-over kettle', 'kitchen', 4900, 24],
  ['Walnut desk tray', 'office', 3200, 40],
  ['Trail lantern', 'outdoor', 2750, 18],
  ['Cast-iron skillet', 'kitchen', 3850, 31],
  ['Dot-grid notebook', 'office', 1200, 120],
  ['Insulated flask', 'outdoor', 2400, 56],
  ['Burr coffee grinder', 'kitchen', 8900, 12],
  ['Brass fountain pen', 'office', 6400, 15],
  ['Two-person tent', 'outdoor', 21900, 7],
  ['Linen apron', 'kitchen', 2900, 44],
  ['Swing-arm lamp', 'office', 7500, 19],
  ['Folding camp stool', 'outdoor', 3100, 27],
  ['Bread knife', 'kitchen', 4200, 22],
  ['Felt desk mat', 'office', 2600, 63],
  ['Baseplate compass', 'outdoor', 1850, 35],
  ['Stoneware bowl', 'kitchen', 1600, 80],
  ['Monitor stand', 'office', 5400, 14],
  ['Wool blanket', 'outdoor', 9800, 9],
];

/** Creates and fills the table in a new file. The lock keeps two instances from both doing so. */
export async function createCatalogue(source: DataSource): Promise<void> {
  await source.query('BEGIN IMMEDIATE');
  const tables: unknown[] = await source.query("SELECT name FROM sqlite_master WHERE name = 'product'");
  if (tables.length === 0) {
    await source.query(SCHEMA);
    const updatedAt = new Date();
    await source.manager.insert(
      Product,
      PRODUCTS.map(([name, category, priceCents, stock]) => ({
        name,
        category,
        priceCents,
        stock,
        updatedAt,
      })),
    );
  }
  await source.query('COMMIT');
}
