import fc from 'fast-check';
import { CacheError } from '../../src/cache/errors.js';
import { compileExpression, NEEDS_RESULT } from '../../src/interceptor/expression/compile-expression.js';

const scopeOf = (names = [], overrides = {}) => ({
  parameters: () => names.map((name) => name && { name: name.replace('...', ''), rest: name[0] === '.' }),
  hasResult: true,
  bean(token) {
    if (token !== 'Clock') throw new CacheError('CACHE_CONFIG', 'no provider has that token');
    return () => ({ zone: (suffix) => `UTC${suffix}` });
  },
  ...overrides,
});

const target = {
  prefix: 'shop',
  label(id) {
    return `${this.prefix}/${id}`;
  },
};

const run = (text, values = {}, result = undefined) =>
  compileExpression(text, scopeOf(Object.keys(values))).evaluate(Object.values(values), target, result);

function refusal(expression, scope = scopeOf(['id', 'user'])) {
  try {
    compileExpression(expression, scope);
  } catch (error) {
    expect(error).toBeInstanceOf(CacheError);
    expect(error.code).toBe('CACHE_CONFIG');
    return error.message;
  }
  throw new Error('The expression compiled.');
}

describe('a string expression', () => {
  const values = {
    id: 7,
    user: { name: ' Ann ', roles: ['admin', 'staff'], and: 1, boss: null },
    users: [
      { id: 1, target: 'x', tags: ['a', 'b'] },
      { id: 2, target: 'y', tags: [] },
    ],
    none: undefined,
    big: 10n,
    map: new Map([['size', 5]]),
    set: new Set([1, 2]),
    größe: 3,
    day: new Date(1),
  };

  it.each([
    ['#id', 7],
    ['#p0', 7],
    ['#a0', 7],
    [' args[ 0 ]\n', 7],
    ['#größe', 3],
    ['#result.id', 9],
    ['result.id', 9],
    ['target.label(#id)', 'shop/7'],
    ["bean('Clock').zone('+1')", 'UTC+1'],
    ['#user.name.trim().length', 3],
    ["#user['roles'][#id - 6]", 'staff'],
    ["#user.name['trim']()", 'Ann'],
    ['#user.and', 1],
    ['#none?.a.b()', undefined],
    ['#none?.[0]', undefined],
    ['#none?.![id]', undefined],
    ["#map['size']", 5],
    ['#map.size', 1],
    ["'it''s'", "it's"],
    ['"say ""hi"""', 'say "hi"'],
    ["''", ''],
    ["'#id and \\n'", '#id and \\n'],
    ['[1.5, .5, 1e3, TRUE, false, null]', [1.5, 0.5, 1000, true, false, null]],
    ['9007199254740993', 9007199254740993n],
    ['{#id, {}, []}', [7, [], []]],
    ['{1, 7}.includes(#id)', true],
    ['1 + 2 * 3 - 4 / 2', 5],
    ['(1 + 2) * -3', -9],
    ['10 - 3 - 2', 5],
    ['#id mod 4 + 6 div 3 + 2 ^ 3 + 5 % 2', 14],
    ['-#big * 2 + 1', -19n],
    ["'u:' + #id + ':' + #user.roles", 'u:7:admin,staff'],
    ["'at ' + #day", 'at 1970-01-01T00:00:00.001Z'],
    ["#id == '7'", false],
    ['#big == 10', true],
    ['#none == null', true],
    ['0 == null', false],
    ['#id != 7 or #id !== 7', false],
    ['#id eq 7 and #id ne 8 AND #id gt 6 and #id lt 8 and #id ge 7 and #id le 7', true],
    ['null >= 0', false],
    ['#none < 0', true],
    ['true or false and false', true],
    ['not (#id > 7) && !false', true],
    ['#none != null and #none.id > 0', false],
    ["#none || 'all'", 'all'],
    ["[#none ?: 'x', '' ?: 'x', 0 ?: 'x', false ?: 'x', '' ?? 'x']", ['x', 'x', 0, false, '']],
    ["#id < 0 ? 'low' : #id < 9 ? 'mid' : 'high'", 'mid'],
    ['#id?.5:1', 0.5],
    ['#users.![id]', [1, 2]],
    ['#users.![target]', ['x', 'y']],
    ["#users.![#this.id + #id + #result.id].join('-')", '17-18'],
    ['#users.![tags.![toUpperCase()]]', [['A', 'B'], []]],
    ['#set.![#this * 2]', [2, 4]],
    ['#map.![key + value]', ['size5']],
  ])('evaluates %s', (text, expected) => {
    expect(run(text, values, { id: 9 })).toEqual(expected);
  });

  it.each([
    ['#none.id', /cannot read "id" of undefined/],
    ['#user?.boss.id', /cannot read "id" of null/],
    ['#user.name()', /"name" is not a method/],
    ['#id.![id]', /needs a list/],
    ["'u:' + #user", /cannot turn an object into text/],
    ["'u:' + #users", /cannot turn an object into text/],
  ])('throws when %s cannot be evaluated', (text, message) => {
    expect(() => run(text, values)).toThrow(message);
  });

  it('gathers a rest parameter, while a position stays one argument', () => {
    const { evaluate } = compileExpression('[#ids, #p1]', scopeOf(['kind', '...ids']));
    expect(evaluate(['k', 1, 2], target, undefined)).toEqual([[1, 2], 1]);
  });

  it('reads no parameter names unless it has a #name', () => {
    const parameters = jest.fn();
    compileExpression('args[0] + result', scopeOf([], { parameters }));
    expect(parameters).not.toHaveBeenCalled();
  });

  it('looks a provider up once, and fetches it on each call', () => {
    let calls = 0;
    const bean = jest.fn(() => () => ++calls);
    const { evaluate } = compileExpression("bean('Counter')", scopeOf([], { bean }));
    expect([evaluate([], target, 0), evaluate([], target, 0)]).toEqual([1, 2]);
    expect(bean).toHaveBeenCalledTimes(1);
  });
});

describe('a parameter with a reserved name', () => {
  it('is #result where the method has no result yet', () => {
    const { evaluateEarly } = compileExpression('#result', scopeOf(['result'], { hasResult: false }));
    expect(evaluateEarly([5], target)).toBe(5);
  });

  it('is refused where the name could mean two things', () => {
    expect(refusal('#result', scopeOf(['result']))).toMatch(/ambiguous; write args\[0\] .* or result/);
    expect(refusal('#p1', scopeOf(['p1', 'p2']))).toMatch(/ambiguous; write args\[0\] .* or args\[1\]/);
  });

  it('is accepted where both readings agree', () => {
    expect(run('#p0', { p0: 5 })).toBe(5);
  });

  it('never hides a bare name', () => {
    expect(run('[#args, args[1], result]', { args: 1, result: 2 }, 3)).toEqual([1, 2, 3]);
  });
});

describe('a mistake', () => {
  it.each([
    ['', 1, 'expected a value'],
    ['#id +', 6, 'found the end'],
    ['#id #user', 5, 'expected an operator'],
    ['#id = 1', 5, 'write =='],
    ['#id, #user', 4, '[#a, #b]'],
    ['#id:#user', 4, 'in quotes'],
    ["'it''s", 1, 'not closed'],
    ['(#id', 5, 'expected ")"'],
    ['[1,,2]', 4, 'expected a value'],
    ['[1 2]', 4, 'expected "]"'],
    ['#user.[0]', 7, 'a property name'],
    ['#id ? 1', 8, 'expected ":"'],
    ['12abc', 3, 'number'],
    ['1 + #idd', 5, '#id, #user; or use a position such as #p0, or a function'],
    ['id', 1, 'write #id'],
    ['#this', 1, 'outside a projection'],
    ['hash(#id)', 1, 'target.hash()'],
    ['@clock', 1, "bean('token')"],
    ['bean(#id)', 1, 'one quoted token'],
    ["1 + bean('Nope')", 5, 'no provider has that token'],
  ])('in %j is refused with its position and the fix', (text, position, advice) => {
    const message = refusal(text);
    expect(message).toContain(`is ${JSON.stringify(text)}: at position ${position},`);
    expect(message).toContain(advice);
  });

  it.each(['#result', 'result.id', '#user.![#result]'])('is %s where no result exists yet', (text) => {
    expect(refusal(text, scopeOf(['user'], { hasResult: false }))).toContain('no result yet');
  });

  it('is a name whose parameter is unreadable', () => {
    expect(refusal('#id', scopeOf([undefined]))).toMatch(/no parameter has a readable name.*#p0/);
  });

  it.each([[5], [null], [undefined], [['#id']]])('is %p in place of an expression', (value) => {
    expect(refusal(value)).toMatch(/^is .*: use a string/);
  });

  it('is an async function', () => {
    expect(refusal(async () => 1)).toContain('cannot be async');
  });

  it('is more than 4,096 characters', () => {
    expect(run(`'${'x'.repeat(4094)}'`)).toHaveLength(4094);
    expect(refusal(`'${'x'.repeat(4095)}'`)).toMatch(/^.{0,250}position 4097.*4096 characters/);
  });

  it.each(['(', '[', '{', '!', '1+', '1?1:', '1?:', 'args[', 'args.![', '1|| 1&&1==1<1+1*1^('])(
    'is %s nested without end',
    (piece) => {
      expect(refusal(piece.repeat(4090 / piece.length) + '1')).toContain('levels deep');
    },
  );
});

describe('classes and prototypes', () => {
  const names = ['constructor', 'prototype', '__proto__', '__defineGetter__', '__lookupSetter__'];

  it.each(names)('cannot be reached by writing %s', (name) => {
    for (const text of [`#id.${name}`, `#id?.${name}()`, `#id['${name}']`, `args.![${name}]`]) {
      expect(refusal(text)).toContain('out of reach');
    }
  });

  it.each(names)('cannot be reached by computing %s', (name) => {
    for (const key of [name, [name], { toString: () => name }]) {
      expect(() => run('target[#key]', { key })).toThrow('out of reach');
      expect(() => run('target[#key]()', { key })).toThrow('out of reach');
    }
  });

  it('cannot be reached by a key that changes after the check', () => {
    const answers = ['prefix', 'constructor'];
    expect(run('target[#key]', { key: { toString: () => answers.shift() } })).toBe('shop');
  });
});

describe('evaluating before the method has run', () => {
  const early = (expression) => compileExpression(expression, scopeOf(['id'])).evaluateEarly([7], target);

  it('gives the value of an expression that needs no result', () => {
    expect(early('target.label(#id)')).toBe('shop/7');
    expect(early(({ args, target }) => target.label(args[0]))).toBe('shop/7');
  });

  it.each([
    '#result.id',
    '[#id, result]',
    ({ result }) => result.id,
    (call) => call.result?.id ?? 0,
    (call) => ({ ...call }).result,
    (call) => {
      try {
        return call.result;
      } catch {
        return 'caught';
      }
    },
  ])('says that %s needs the result', (expression) => {
    expect(early(expression)).toBe(NEEDS_RESULT);
  });

  it('lets other errors through', () => {
    expect(() => early(({ args }) => args[1].id)).toThrow(TypeError);
    expect(() => early('#p1.id')).toThrow('cannot read');
  });

  it('leaves a function its result for later', () => {
    expect(compileExpression((call) => call, scopeOf()).evaluate([7], target, 9)).toEqual({
      args: [7],
      result: 9,
      target,
    });
  });
});

describe('any input', () => {
  const pieces =
    `#id #p1 #this #result # args target bean 'Clock' ' " 1 1e .5 . ?. ![ ( ) [ ] { } , ? : ?: + - * ! ==
    < && and not null constructor x \\`.split(/\s+/);
  const soup = fc.array(fc.constantFrom(...pieces, ' '), { maxLength: 10 }).map((parts) => parts.join(''));

  it('compiles, or is refused with a position', () => {
    const outcome = fc.check(
      fc.property(fc.oneof(soup, soup, fc.string(), fc.string({ unit: 'binary' })), (text) => {
        try {
          return typeof compileExpression(text, scopeOf(['id'])).evaluate === 'function';
        } catch (error) {
          const position = Number(/": at position (\d+), /.exec(error.message)?.[1]);
          return error.code === 'CACHE_CONFIG' && position >= 1 && position <= text.length + 1;
        }
      }),
      { seed: 20240611, numRuns: 10_000 },
    );
    expect(outcome).toMatchObject({ failed: false, counterexample: null });
  });
});
