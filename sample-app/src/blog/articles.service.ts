import { Injectable } from '@nestjs/common';
import { InjectRepository } from '@nestjs/typeorm';
import { Cached } from 'nestjs-method-cache';
import { Repository } from 'typeorm';
import { Article } from './article.entity.js';

@Injectable()
export class ArticlesService {
  constructor(@InjectRepository(Article) private readonly articles: Repository<Article>) {}

  @Cached()
  async find(id: number): Promise<Article | null> {
    return this.articles.findOneBy({ id });
  }

  @Cached()
  async listBy(author: string): Promise<Article[]> {
    return this.articles.find({ where: { author }, order: { id: 'ASC' } });
  }

  /** It needs no decorator: the commit ends the entries that read the row. */
  async retitle(id: number, title: string): Promise<void> {
    await this.articles.update({ id }, { title });
  }
}
