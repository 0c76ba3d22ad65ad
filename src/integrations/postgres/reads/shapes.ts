import type { Node } from 'libpg-query';
import { Effects } from './effects.js';
import { confirmsMask, maskLiterals } from './literals.js';
import { parse } from './parser.js';

const MAX_SHAPES = 5000;
const MAX_CHARACTERS = 8_000_000;
/** Parsing blocks the event loop for about a millisecond for each thousand characters. */
const MAX_TEXT = 200_000;

const TOO_LONG = Effects.ofUnreadable(
  'its SQL is too long to be read: pass long lists as one array parameter',
);
const UNREADABLE = Effects.ofUnreadable("its SQL can't be parsed: check it, or update libpg-query");

/** Analyses each shape of statement once, and forgets the oldest. */
export class Shapes {
  /** Null marks a shape that the parser didn't confirm, whose texts are parsed one by one. */
  private readonly known = new Map<string, Effects | null>();
  private characters = 0;

  constructor(private readonly analyse: (statements: Node[]) => Effects) {}

  of(text: string): { effects: Effects; literals: readonly string[] } {
    try {
      const exact = this.known.get(text);
      if (exact) return { effects: exact, literals: [] };
      const masked = maskLiterals(text);
      const { shape, literals } = masked;
      if (shape.length > MAX_TEXT) return { effects: TOO_LONG, literals };
      if (literals.length > 0 && !this.known.has(shape)) {
        const statements = parse(shape);
        this.keep(shape, statements && confirmsMask(statements, masked) ? this.analyse(statements) : null);
      }
      const shared = this.known.get(shape);
      if (shared) return { effects: shared, literals };
      if (text.length > MAX_TEXT) return { effects: TOO_LONG, literals };
      const statements = parse(text);
      // The parser also fails while it replaces a broken instance, so a failure is not kept.
      if (!statements) return { effects: UNREADABLE, literals };
      const effects = this.analyse(statements);
      this.keep(text, effects);
      return { effects, literals: [] };
    } catch {
      return { effects: UNREADABLE, literals: [] };
    }
  }

  private keep(text: string, effects: Effects | null): void {
    if (!this.known.has(text)) this.characters += text.length;
    this.known.set(text, effects);
    for (const oldest of this.known.keys()) {
      if (this.known.size <= MAX_SHAPES && this.characters <= MAX_CHARACTERS) break;
      this.known.delete(oldest);
      this.characters -= oldest.length;
    }
  }
}
