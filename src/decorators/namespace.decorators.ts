import { type Class, configError } from '../cache/index.js';
import { installBindingHook } from './binding-hook.js';
import { decorate, standardDecoratorError } from './decorate.js';
import type { CacheNamespaceOptions } from './decorator-options.js';
import { joinNamespace } from './namespace-join-points.js';
import { recordNamespace } from './namespace-records.js';

/**
 * Caches a whole class. The methods that match `reads` share one cache, keyed by class, method and arguments.
 * Those that match `writes` clear it after they succeed, and before their caller goes on.
 *
 * A method that matches both lists writes. One with its own reading or writing decorator, or with
 * {@link SkipCacheNamespace}, is left alone. Inherited methods count, and lifecycle hooks and getters don't.
 *
 * @example
 * \@Injectable()
 * \@CacheNamespace({ reads: ['find*'], writes: ['save', 'remove'], expire: '10m' })
 * class UserRepository {
 *   async findById(id: number) { return db.findUser(id); }
 *   async save(user: User) { await db.saveUser(user); }
 *   async remove(id: number) { await db.deleteUser(id); }
 * }
 */
export function CacheNamespace(options: CacheNamespaceOptions): ClassDecorator {
  // Without the parentheses, the decorator below would take the place of the class.
  if (typeof options === 'function') {
    throw configError([
      `${(options as Class).name}: @CacheNamespace needs options, such as @CacheNamespace({ reads: ['find*'] }).`,
    ]);
  }
  return (target: object, name?: unknown, index?: unknown): void => {
    if (typeof name === 'object') throw standardDecoratorError('CacheNamespace', name);
    const type = (typeof target === 'function' ? target : target.constructor) as Class;
    if (name !== undefined || index !== undefined) {
      const place = typeof name === 'string' ? `${type.name}.${name}` : type.name;
      throw configError([
        `${place}: @CacheNamespace works on classes only. Move it to the class, or use @Cached on a method.`,
      ]);
    }
    recordNamespace(type, options);
    joinNamespace(type);
    installBindingHook(type.prototype as object);
  };
}

/**
 * Takes one method, and its overrides, out of the {@link CacheNamespace} of its class. It is neither cached by the
 * namespace nor clears it, whichever globs match it.
 *
 * @example
 * \@Injectable()
 * \@CacheNamespace({ reads: ['find*'] })
 * class ProductRepository {
 *   async findPage(page: number) { return db.listProducts(page); }
 *
 *   \@SkipCacheNamespace()
 *   async findStock(id: number) { return (await db.findProduct(id))?.stock; }
 * }
 */
export function SkipCacheNamespace(): MethodDecorator {
  return decorate('SkipCacheNamespace');
}
