import { messageOf, type TimeUnit } from '../../cache/index.js';
import type { Form } from './value-forms.js';
import type { VariableTable } from './variables.js';

/** Problems fail boot; warnings are logged. */
export interface Findings {
  problems: string[];
  warnings: string[];
}

/** The variables of the module, or of one area, by their names without `prefix`. */
export class VariableGroup {
  private readonly variables = new Map<string, { spelling: string; text: string }>();
  private readonly refused = new Set<string>();

  constructor(
    private readonly prefix: string,
    readonly findings: Findings,
  ) {}

  add(name: string, spelling: string, text: string): void {
    const earlier = this.variables.get(name);
    if (!earlier) this.variables.set(name, { spelling, text });
    else if (earlier.text !== text) {
      this.refuse(name, `and ${spelling} are the same setting with different values: keep one`);
    }
  }

  has(name: string): boolean {
    return this.variables.has(name);
  }

  /** The variable's full name, as it was typed. */
  spell(name: string): string {
    return this.variables.get(name)?.spelling ?? this.prefix + name;
  }

  /** Records a problem, whose message continues the variable's name. */
  refuse(name: string, message: string): void {
    this.refused.add(name);
    this.findings.problems.push(`${this.spell(name)} ${message}`);
  }

  refusedAny(start: string): boolean {
    return [...this.refused].some((name) => name.startsWith(start));
  }

  /** The text with any spaces that quotes protected, as a password needs. */
  verbatim(name: string): string | undefined {
    return this.refused.has(name) ? undefined : this.variables.get(name)?.text;
  }

  /** The value, or undefined if the variable is unset or wrong. */
  read<T>(name: string, form: Form<T>, unit?: TimeUnit): T | undefined {
    const text = this.verbatim(name)?.trim();
    if (text === undefined) return undefined;
    try {
      return form(text, unit);
    } catch (error) {
      // A URL can be pasted into the wrong variable, so the name alone doesn't tell what is secret.
      const mayBeSecret =
        name.startsWith('REDIS_') || name === 'POSTGRES_URL' || /@|:\/\/|password=/i.test(text);
      const message = messageOf(error);
      this.refuse(name, mayBeSecret ? message.replace(JSON.stringify(text), 'not valid') : message);
      return undefined;
    }
  }

  /** The options of a table that are set and valid. */
  readAll<Options>(table: VariableTable<Options>, unit?: TimeUnit): Partial<Options> {
    const options: Partial<Options> = {};
    for (const option in table) {
      const variable = table[option];
      const value = variable && this.read(variable[0], variable[1], unit);
      if (value !== undefined) options[option] = value;
    }
    return options;
  }
}
