import type { Converter } from './built-in-types.js';

/**
 * Knows a library's objects by their marks. It is asked once for each prototype, with the first object of it, and
 * gives how to store them, or why they are refused and what to do, or undefined if they are not its business.
 * The converter's name must be the same in every process, and differ for classes that must not be mixed up.
 */
export type Recognizer = (sample: object) => Converter | { readonly refusal: string } | undefined;
