export interface Schema {
  readonly paths: Record<string, SchemaType>;
}

interface SchemaType {
  readonly instance?: string;
  readonly selected?: boolean;
  readonly embeddedSchemaType?: SchemaType;
  readonly $__schemaType?: SchemaType;
  readonly schemaTypes?: SchemaType[];
  readonly Constructor?: DocumentClass;
}

export interface DocumentClass {
  new (...args: unknown[]): object;
  readonly prototype: { readonly $__schema: Schema; readonly $isSingleNested?: boolean };
  readonly discriminators?: Record<string, DocumentClass>;
}

/** Gives each schema type and subdocument class of a model an address, which is the same in every process. */
export class SchemaParts {
  readonly addresses = new Map<unknown, string>();
  readonly parts = new Map<string, unknown>();
  /** Differs between schemas whose documents must not be mixed up. */
  readonly outline: string[] = [];

  constructor(model: DocumentClass) {
    this.add(model, '');
    this.addSchema(model.prototype.$__schema, '');
  }

  private add(part: object, address: string): boolean {
    if (this.addresses.has(part)) return false;
    this.addresses.set(part, address);
    this.parts.set(address, part);
    return true;
  }

  private addSchema(schema: Schema, address: string): void {
    for (const [path, type] of Object.entries(schema.paths)) this.addType(type, `${address}/${path}`);
  }

  private addType(type: SchemaType | undefined, address: string): void {
    if (!type || !this.add(type, address)) return;
    this.outline.push(`${address} ${type.instance} ${type.selected}`);
    this.addClass(type.Constructor, `${address}()`);
    this.addType(type.embeddedSchemaType, `${address}[]`);
    this.addType(type.$__schemaType, `${address}{}`);
    type.schemaTypes?.forEach((member, index) => this.addType(member, `${address}|${index}`));
  }

  private addClass(type: DocumentClass | undefined, address: string): void {
    if (!type || !this.add(type, address)) return;
    this.addSchema(type.prototype.$__schema, address);
    for (const [name, child] of Object.entries(type.discriminators ?? {}))
      this.addClass(child, `${address}:${name}`);
  }
}
