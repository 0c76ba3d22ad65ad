import { BadRequestException, Body, Controller, Get, NotFoundException, Param, Patch } from '@nestjs/common';
import { CacheManager } from 'nestjs-method-cache';
import type { Article } from './article.entity.js';
import { ArticlesService } from './articles.service.js';

function idOf(text: string): number {
  if (!/^\d{1,9}$/.test(text)) throw new BadRequestException('The id must be a whole number.');
  return Number(text);
}

@Controller()
export class ArticlesController {
  constructor(
    private readonly articles: ArticlesService,
    private readonly caches: CacheManager,
  ) {}

  @Get('articles/:id')
  async find(@Param('id') id: string): Promise<Article> {
    const article = await this.articles.find(idOf(id));
    if (!article) throw new NotFoundException();
    return article;
  }

  @Patch('articles/:id')
  async retitle(@Param('id') id: string, @Body('title') title: unknown): Promise<Article> {
    if (typeof title !== 'string') throw new BadRequestException('Give a title.');
    await this.articles.retitle(idOf(id), title);
    return this.find(id);
  }

  @Get('authors/:author/articles')
  listBy(@Param('author') author: string): Promise<Article[]> {
    return this.articles.listBy(author);
  }

  @Get('stats')
  stats(): object[] {
    return this.caches.stats().map(({ name, hits, misses, feed }) => ({ name, hits, misses, feed }));
  }
}
