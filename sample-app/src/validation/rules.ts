import { BadRequestException, type ArgumentMetadata, type PipeTransform } from '@nestjs/common';

/** Returns the value in its checked form, or throws a 400 that says what `name` must be. */
export type Rule<T> = (value: unknown, name: string) => T;

function refuse(name: string, expected: string): never {
  throw new BadRequestException(`${name} must be ${expected}.`);
}

/** Takes digits too, since paths and queries hold only text. */
export function wholeNumber(min: number, max: number): Rule<number> {
  return (value, name) => {
    const number = typeof value === 'string' && /^\s*\d+\s*$/.test(value) ? Number(value) : value;
    const valid = typeof number === 'number' && Number.isInteger(number) && number >= min && number <= max;
    return valid ? number : refuse(name, `a whole number from ${min} to ${max}`);
  };
}

export function text(maxLength: number): Rule<string> {
  return (value, name) => {
    const trimmed = typeof value === 'string' ? value.trim() : '';
    const valid = trimmed !== '' && trimmed.length <= maxLength && !/[\p{Cc}\p{Cs}]/u.test(trimmed);
    return valid ? trimmed : refuse(name, `one line of 1 to ${maxLength} characters`);
  };
}

export function oneOf<T extends string>(choices: readonly T[]): Rule<T> {
  return (value, name) => {
    const typed = typeof value === 'string' ? value.trim().toLowerCase() : undefined;
    return choices.find((choice) => choice === typed) ?? refuse(name, `one of ${choices.join(', ')}`);
  };
}

export function optional<T>(rule: Rule<T>): Rule<T | undefined> {
  return (value, name) => (value === undefined ? undefined : rule(value, name));
}

/** Takes an array, or text with commas. */
export function listOf<T>(rule: Rule<T>, maxLength: number): Rule<T[]> {
  return (value, name) => {
    const items: unknown = typeof value === 'string' ? value.split(',') : value;
    const valid = Array.isArray(items) && items.length > 0 && items.length <= maxLength;
    if (!valid) refuse(name, `a list of 1 to ${maxLength} items`);
    return items.map((item, index) => rule(item, `${name}[${index}]`));
  };
}

export function objectOf<T extends object>(rules: { [Field in keyof T]-?: Rule<T[Field]> }): Rule<T> {
  const expected = `a JSON object with no fields but ${Object.keys(rules).join(', ')}`;
  return (value, name) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) refuse(name, expected);
    if (!Object.keys(value).every((field) => Object.hasOwn(rules, field))) refuse(name, expected);
    const fields = Object.entries<Rule<unknown>>(rules).map(([field, rule]) => [
      field,
      rule((value as Record<string, unknown>)[field], `${name}.${field}`),
    ]);
    return Object.fromEntries(fields.filter(([, checked]) => checked !== undefined)) as T;
  };
}

/** The pipe that applies a rule to a route's parameter. */
export function valid<T>(rule: Rule<T>): PipeTransform<unknown, T> {
  return { transform: (value, { data, type }: ArgumentMetadata) => rule(value, data ?? type) };
}
