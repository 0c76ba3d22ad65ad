import type { BinaryOperator } from './operators.js';
import { ExpressionFault, MAX_DEPTH, type Node, type Step, tooDeep } from './syntax.js';

/** From the loosest binding to the tightest. */
const LEVELS: Record<string, BinaryOperator>[] = [
  { '||': '||', or: '||', '??': '??' },
  { '&&': '&&', and: '&&' },
  { '==': '==', '===': '==', eq: '==', '!=': '!=', '!==': '!=', ne: '!=' },
  { '<': '<', lt: '<', '<=': '<=', le: '<=', '>': '>', gt: '>', '>=': '>=', ge: '>=' },
  { '+': '+', '-': '-' },
  { '*': '*', '/': '/', div: '/', '%': '%', mod: '%' },
  { '^': '^' },
];
const OPERATORS = new Map(
  LEVELS.flatMap((spellings, level) =>
    Object.entries(spellings).map(([spelling, operator]) => [spelling, { operator, level }] as const),
  ),
);
const LITERALS = new Map([
  ['true', true],
  ['false', false],
  ['null', null],
  ['undefined', undefined],
]);
const HINTS = new Map([
  ['=', 'to compare, write =='],
  ['@', "for a provider, write bean('token')"],
  ['`', "join text with +, as in 'user:' + #id"],
  [',', 'for a list, write [#a, #b]'],
  [':', "put text in quotes and join it with +, as in #a + ':' + #b"],
]);

const NAME = /[\p{ID_Start}$_][\p{ID_Continue}$]*/uy;
const SYMBOL = /\|\||&&|\?\?|[=!]==?|[<>]=?|[-+*/%^]/y;
const NUMBER_START = /\.?\d/y;
const NUMBER = /\d*\.?\d*(?:e[+-]?\d+)?/iy;
const STRING = /'(?:[^']|'')*'(?!')|"(?:[^"]|"")*"(?!")/y;
const SAFE_NAVIGATION = /\?\.(?!\d)/y;

/** A recursive-descent parser, which keeps the position of every node for messages. */
class SpelParser {
  private index = 0;
  private depth = 0;

  constructor(private readonly expr: string) {}

  whole(): Node {
    const node = this.expression();
    if (this.position() < this.expr.length) throw this.expected('an operator or the end');
    return node;
  }

  private expression(): Node {
    return this.nested(() => {
      const test = this.binary(0);
      const at = this.position();
      if (!this.take('?')) return test;
      if (this.take(':')) return { type: 'binary', at, operator: '?:', left: test, right: this.expression() };
      const yes = this.expression();
      this.expect(':');
      return { type: 'ternary', at, test, yes, no: this.expression() };
    });
  }

  private binary(lowestLevel: number): Node {
    let left = this.unary();
    for (;;) {
      const at = this.position();
      const spelling = this.peek(SYMBOL) ?? this.peek(NAME) ?? '';
      const found = OPERATORS.get(spelling.toLowerCase());
      if (!found || found.level < lowestLevel) return left;
      this.index += spelling.length;
      const right = this.nested(() => this.binary(found.level + 1));
      left = { type: 'binary', at, operator: found.operator, left, right };
    }
  }

  private unary(): Node {
    const at = this.position();
    const spelling = this.peek(NAME) ?? this.expr.charAt(at);
    const operator = spelling.toLowerCase() === 'not' ? '!' : spelling;
    if (operator !== '!' && operator !== '-' && operator !== '+') return this.chain();
    this.index += spelling.length;
    return { type: 'unary', at, operator, operand: this.nested(() => this.unary()) };
  }

  private chain(): Node {
    const base = this.primary();
    const steps: Step[] = [];
    for (let step = this.step(); step; step = this.step()) steps.push(step);
    return steps.length === 0 ? base : { type: 'chain', at: base.at, base, steps };
  }

  private step(): Step | undefined {
    const at = this.position();
    const optional = this.match(SAFE_NAVIGATION) !== undefined;
    const dotted = optional || this.take('.');
    if (dotted && this.take('![')) return { type: 'projection', at, optional, body: this.enclosed(']') };
    if ((optional || !dotted) && this.take('[')) {
      return { type: 'index', at, optional, key: this.enclosed(']'), args: this.callArguments() };
    }
    if (!dotted) return undefined;
    return { type: 'property', at, optional, name: this.name('a property name'), args: this.callArguments() };
  }

  private primary(): Node {
    const at = this.position();
    if (this.take('(')) return this.enclosed(')');
    if (this.take('[')) return { type: 'list', at, items: this.items(']') };
    if (this.take('{')) return { type: 'list', at, items: this.items('}') };
    if (this.take('#')) return { type: 'variable', at, name: this.name('a parameter name') };
    if (this.peek(NUMBER_START)) return { type: 'literal', at, value: this.number() };
    const first = this.expr.charAt(at);
    if (first === "'" || first === '"') return { type: 'literal', at, value: this.string(first) };
    const name = this.name('a value');
    const word = name.toLowerCase();
    if (LITERALS.has(word)) return { type: 'literal', at, value: LITERALS.get(word) };
    return { type: 'name', at, name, args: this.callArguments() };
  }

  private number(): number | bigint {
    const raw = this.match(NUMBER) ?? '';
    if (/[\p{ID_Continue}$.]/u.test(this.expr.charAt(this.index))) {
      throw new ExpressionFault(this.index, 'a number is malformed', 'write it as in 42, 0.5 or 1e3');
    }
    const value = Number(raw);
    // A 64-bit id would be rounded to its neighbour.
    return /^\d+$/.test(raw) && !Number.isSafeInteger(value) ? BigInt(raw) : value;
  }

  private string(quote: string): string {
    const text = this.match(STRING);
    if (text !== undefined) return text.slice(1, -1).replaceAll(quote + quote, quote);
    const fix = `end it with ${quote}, and write a quote inside it as ${quote}${quote}`;
    throw new ExpressionFault(this.index, 'a string is not closed', fix);
  }

  private name(what: string): string {
    const name = this.match(NAME);
    if (name === undefined) throw this.expected(what);
    return name;
  }

  private callArguments(): Node[] | undefined {
    return this.take('(') ? this.items(')') : undefined;
  }

  private items(close: string): Node[] {
    const items: Node[] = [];
    if (this.take(close)) return items;
    do items.push(this.expression());
    while (this.take(','));
    this.expect(close);
    return items;
  }

  private enclosed(close: string): Node {
    const node = this.expression();
    this.expect(close);
    return node;
  }

  private nested(parse: () => Node): Node {
    if (++this.depth > MAX_DEPTH) throw tooDeep(this.index);
    const node = parse();
    this.depth--;
    return node;
  }

  private position(): number {
    while (/\s/.test(this.expr.charAt(this.index))) this.index++;
    return this.index;
  }

  private peek(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.position();
    return pattern.exec(this.expr)?.[0];
  }

  private match(pattern: RegExp): string | undefined {
    const text = this.peek(pattern);
    this.index += text?.length ?? 0;
    return text;
  }

  private take(text: string): boolean {
    const found = this.expr.startsWith(text, this.position());
    if (found) this.index += text.length;
    return found;
  }

  private expect(text: string): void {
    if (!this.take(text)) throw this.expected(`"${text}"`);
  }

  private expected(what: string): ExpressionFault {
    const next = this.peek(NAME) ?? this.expr.charAt(this.index);
    const problem = `expected ${what} but found ${next === '' ? 'the end' : JSON.stringify(next)}`;
    const fix = HINTS.get(next) ?? 'correct it, or use a function such as ({ args }) => args[0]';
    return new ExpressionFault(this.index, problem, fix);
  }
}

/** Parses the supported subset of SpEL, or throws an `ExpressionFault`. */
export function parseExpression(text: string): Node {
  return new SpelParser(text).whole();
}
