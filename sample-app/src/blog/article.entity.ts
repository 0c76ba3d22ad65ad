import { Column, Entity, Index, PrimaryGeneratedColumn } from 'typeorm';

/** An index on a column lets an entry depend on one value of it, and not on the whole table. */
@Entity()
export class Article {
  @PrimaryGeneratedColumn()
  id!: number;

  @Index()
  @Column()
  author!: string;

  @Column()
  title!: string;
}
