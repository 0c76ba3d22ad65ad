import type { Converter } from './built-in-types.js';

/**
 * Knows a library's objects by their marks. It is asked once for each prototype, with the first object of it, and
 * gives how to store them, or why they are refused and what to do, or undefined if they are not its business.
 * The converter's name must be the same in every process, and differ for classes that must not be mixed up.
 * Its data may hold other recognised values, and its `encode` may throw to refuse one object. A refusal, given or
 * thrown, follows the object's path in a message: "is a Mongoose document. Add `.lean()` to the query".
 * For a class that `types` lists, the sample is an empty object with its prototype.
 */
export type Recognizer = (sample: object) => Converter | { readonly refusal: string } | undefined;
