/** A word, a literal or a punctuator; or a bracket, with all that it encloses as `children`. */
export interface Token {
  readonly text: string;
  readonly children?: Token[];
}

const SKIPPED = /\s+|\/\/.*|\/\*[^]*?\*\//y;
const PLAIN = /#?[\p{ID_Continue}$]+|'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|\.\.\.|=>|\+\+|--|[^]/uy;
const REGEX = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/[a-z]*/y;
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[^]|\$(?!\{))*(?:`|\$\{)/y;
const ENDS_A_VALUE = /^(?:[\p{ID_Continue}$#'"`[]|\+\+|--|\/.)/u;
const BEFORE_A_VALUE = /^(?:return|typeof|instanceof|in|of|new|delete|void|throw|case|do|else|yield|await)$/;
const BEFORE_A_CONDITION = /^(?:if|while|for|with)$/;
const CLOSERS = new Map([
  ['(', ')'],
  ['[', ']'],
  ['{', '}'],
  ['${', '}'],
]);

/** Whether a slash after these tokens starts a regular expression and not a division. */
function expectsValue(before: readonly Token[]): boolean {
  const isKeyword = (pattern: RegExp, offset: number): boolean =>
    pattern.test(before.at(offset)?.text ?? '') && before.at(offset - 1)?.text !== '.';
  const last = before.at(-1)?.text ?? '';
  if (last === '(') return isKeyword(BEFORE_A_CONDITION, -2);
  return !ENDS_A_VALUE.test(last) || isKeyword(BEFORE_A_VALUE, -1);
}

/** Splits JavaScript into a tree of tokens, without comments. Empty if the brackets don't balance. */
export function tokenize(source: string): Token[] {
  const outer: Token[][] = [];
  let tokens: Token[] = [];
  let index = 0;

  const read = (pattern: RegExp): string => {
    pattern.lastIndex = index;
    const text = pattern.exec(source)?.[0] ?? '';
    index += text.length;
    return text;
  };
  const open = (text: string): void => {
    const children: Token[] = [];
    tokens.push({ text, children });
    outer.push(tokens);
    tokens = children;
  };
  const continueTemplate = (): void => {
    if (read(TEMPLATE_TEXT).endsWith('${')) open('${');
    else tokens.push({ text: '`' });
  };

  while (index < source.length) {
    if (read(SKIPPED)) continue;
    const text = (source[index] === '/' && expectsValue(tokens) && read(REGEX)) || read(PLAIN);
    if (text === '`') continueTemplate();
    else if (CLOSERS.has(text)) open(text);
    else if (text === ')' || text === ']' || text === '}') {
      tokens = outer.pop() ?? [];
      const opener = tokens.at(-1)?.text ?? '';
      if (CLOSERS.get(opener) !== text) return [];
      if (opener === '${') continueTemplate();
    } else tokens.push({ text });
  }
  return outer.length === 0 ? tokens : [];
}
