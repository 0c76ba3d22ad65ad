import { runInNewContext } from 'node:vm';
import ts from 'typescript';
import { readParameters } from '../../src/interceptor/expression/parameter-names.js';

const show = (parameters) => parameters.map((each) => each && (each.rest ? '...' : '') + each.name);
const wrapper = (wrong, names) => [wrong, names];

/** Classes are built from text, so that the test compiler leaves their source as written. */
const inClass = (source) => show(readParameters(wrapper, runInNewContext(`(${source})`), 'find'));
const inFunction = (source) => show(readParameters(runInNewContext(`(${source})`), class {}, 'find'));

describe("the names in a class's source", () => {
  it.each([
    ['', []],
    ['id, größe, $x,', ['id', 'größe', '$x']],
    ['id /* a, b) */, // c, d)\n page', ['id', 'page']],
    ['a = f(1, 2), b = ",)", c = `,${[1, `)`]}`, d = /[,)/]/, e = (x, y) => x', ['a', 'b', 'c', 'd', 'e']],
    ['{ a, b }, [c] = [], id', [undefined, undefined, 'id']],
    ['kind, ...ids', ['kind', '...ids']],
    ['...[a, b]', [undefined]],
  ])('are read from (%s), whatever wraps the method', (list, expected) => {
    expect(inClass(`class { find(${list}) {} }`)).toEqual(expected);
  });

  it.each(['async find', '*find', 'async *find', "'find'", '["find"]'])('are read from %s()', (head) => {
    expect(inClass(`class { ${head}(id) {} }`)).toEqual(['id']);
  });

  it.each([
    'static find(no) {}',
    'static async *find(no) {}',
    'static { function find(no) {} }',
    '#find(no) {}',
    'findAll(no) {}',
    '/* find(no) {} */ // find(no) {\n',
    "a = \"find(no) {\"; b = '\\'}';",
    'a = `find(no) { ${{ find(no) {} }} \\` ${`}`} $`;',
    'a = /find(no) {[/}]/;',
    'a = function find(no) {}; b = async function* find(no) {};',
    'a = class { find(no) {} }; b = class extends find(no) {}; c = class extends x.find(no) {};',
    'a() { this.find(no); find(no)\n{} }',
    'a(x) { if (x) /[}\']/.test(x); return /"{/; }',
    'a(x) { return (x) / 2 + "/" + x[0] / (1 / x.in / 2) + x++ / (2 / 1); }',
    'a() { {} /}/.test(1); }',
    'get() {} static() {} async() {}',
  ])('are not confused by %s', (noise) => {
    expect(inClass(`class { ${noise} find(id) {} ${noise.replace('#find', '#other')} }`)).toEqual(['id']);
  });

  it('are not taken from an inline parent class', () => {
    expect(inClass('class extends class { find(no) {} } { find(id) {} }')).toEqual(['id']);
  });

  it('are scanned once for all methods', () => {
    class Service {
      a(_x) {}
      b(_y) {}
    }
    const toString = jest.spyOn(Function.prototype, 'toString');
    const names = ['a', 'b'].map((name) => show(readParameters(wrapper, Service, name)));
    const scans = toString.mock.contexts.filter((each) => each === Service).length;
    toString.mockRestore();
    expect(names).toEqual([['_x'], ['_y']]);
    expect(scans).toBe(1);
  });
});

describe('a method that is not in the source of its class', () => {
  it.each([
    ['function (id, page) {}', ['id', 'page']],
    ['async (id) => f(no)', ['id']],
    ['async id => f(no)', ['id']],
    ['{ [String("k")](id) {} }.k', ['id']],
    ['function (id) {}.bind(null)', []],
  ])('is read from %s', (source, expected) => {
    expect(inFunction(source)).toEqual(expected);
  });
});

describe('a lowered method', () => {
  const signatures = [
    ['async find(id, page)', ['id', 'page']],
    ['async find(id, page = 1)', ['id', 'page']],
    ['async find(id, page = 1, ...more)', ['id', 'page', '...more']],
    ['async find(...ids)', ['...ids']],
    ['async *find(id, page = 1)', ['id', 'page']],
    ['find(id, page = 1, ...more)', ['id', 'page', '...more']],
  ];

  describe.each(['ES5', 'ES2015', 'ES2017'])('from tsc for %s', (target) => {
    it.each(signatures)('keeps the names of %s', (signature, expected) => {
      const { outputText } = ts.transpileModule(`class Service { ${signature} { return 1; } }`, {
        compilerOptions: { target: ts.ScriptTarget[target], ignoreDeprecations: '6.0' },
      });
      const type = runInNewContext(`${outputText}; Service`);
      expect(show(readParameters(type.prototype.find, type, 'find'))).toEqual(expected);
    });
  });

  it.each([
    'function (_0) { return _async_to_generator(function* (id, page = 1, ...more) {}).apply(this, arguments); }',
    'function (_0) { return _async_to_generator._(function* (id, page, ...more) {}).apply(this, arguments); }',
    'function (id_1) { return (0, tslib.__awaiter)(this, arguments, void 0, function* (id, page, ...more) {}); }',
    'function (id, page, ...more) { return _async_to_generator(function* () {}).apply(this, arguments); }',
    'function (id, page, ...more) { return retry(this, arguments, function (no) {}); }',
    `function find(id) {
      var page = arguments.length > 1 && arguments[1] !== void 0 ? arguments[1] : 1;
      for (var _len = arguments.length, more = new Array(_len > 2 ? _len - 2 : 0), _key = 2; _key < _len; _key++) {
        more[_key - 2] = arguments[_key];
      }
    }`,
  ])('keeps its names in %s', (source) => {
    expect(inFunction(source)).toEqual(['id', 'page', '...more']);
  });
});
