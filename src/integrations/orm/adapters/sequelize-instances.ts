import type { Recognizer } from '../../../cache/index.js';
import { type Fields, hiddenStateBelow } from './entity-state.js';
import { type Model, ModelReferences, nameOf, refusal, type Sequelize } from './sequelize-models.js';

/**
 * Knows the model instances of one Sequelize. An instance is stored as its own properties, so no setter or hook
 * runs again, and `changed()` and `previous()` answer as they did. It holds no transaction.
 */
export function sequelizeInstances(sequelize: Sequelize): Recognizer {
  const references = new ModelReferences(sequelize);

  function encode(value: unknown, name: string, model: Model): unknown {
    const { isNewRecord, _options: options } = value as Fields;
    if (isNewRecord)
      throw new Error(
        'is a Sequelize instance that has not been saved. Save it first, or return `get({ plain: true })`',
      );
    if (nameOf(model) !== name) throw refusal('whose model has moved to another table');
    const properties = {
      ...Object.getOwnPropertyDescriptors(value),
      _options: { value: null, enumerable: true },
    };
    return [references.write(model), references.write(options), Object.defineProperties({}, properties)];
  }

  function decode(data: unknown): unknown {
    const [model, options, instance] = data as [unknown, unknown, Fields];
    instance._options = references.read(options);
    return Object.setPrototypeOf(instance, (references.read(model) as Model).prototype);
  }

  return (sample) => {
    const prototype = Object.getPrototypeOf(sample) as object;
    const model = Object.getOwnPropertyDescriptor(prototype, 'constructor')?.value as Model | undefined;
    if (!('_setInclude' in prototype) || model?.sequelize !== sequelize) return undefined;
    // Its `save()` would use the `where` of whichever query ran last.
    if (model.primaryKeyAttributes.length === 0) return { refusal: refusal('without a primary key').message };
    const hidden = hiddenStateBelow('_setInclude', prototype);
    if (hidden) return { refusal: refusal(`whose class ${hidden}`).message };
    const name = nameOf(model);
    return { name, encode: (value) => encode(value, name, model), decode };
  };
}
