import { Column, Entity, PrimaryGeneratedColumn } from 'typeorm';

export const CATEGORIES = ['kitchen', 'office', 'outdoor'] as const;
export type Category = (typeof CATEGORIES)[number];

@Entity()
export class Product {
  @PrimaryGeneratedColumn()
  id!: number;

  @Column('text')
  name!: string;

  @Column('text')
  category!: string;

  @Column('integer')
  priceCents!: number;

  @Column('integer')
  stock!: number;

  @Column('datetime')
  updatedAt!: Date;

  /** Runs on cached products too, because they come back as instances of this class. */
  toJSON() {
    return { ...this, inStock: this.stock > 0 };
  }
}
