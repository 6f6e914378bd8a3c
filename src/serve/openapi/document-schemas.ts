import { getOrAdd } from '../../base/collections.js';
import type { Plan } from '../../mapping/plan.js';
import { kindsOf, linkOf, type ClassDefinition } from '../../mapping/rules/definition.js';
import { mayBeWithheld, storedRules } from '../../mapping/rules/results.js';
import type { Template } from '../../mapping/rules/template.js';
import { storedType } from '../../mapping/search/stored-fields.js';
import { isStoredMap, storedPath, type Field, type Shape } from '../../mapping/shape.js';
import type { Listing } from '../data/dataset.js';
import { eitherOf, rulesInWords, valueSchema, type JsonSchema } from './value-schemas.js';

/** What GET gives, and the bodies of POST, PUT and PATCH. */
export type SchemaUse = 'shown' | 'new' | 'replacement' | 'patch';

/** What the model says of a class, a field or itself. */
export function commentOn(described: { annotations: ClassDefinition['annotations'] } | undefined): string | undefined {
  return described?.annotations.flatMap(({ property, value }) =>
    /[/#](comment|description|definition)$/.test(property) && 'text' in value ? [value.text] : [],
  )[0];
}

/** The JSON Schemas of documents. It walks the fields as `shownOf` does, so a hidden one is never met. */
export class DocumentSchemas {
  readonly components = new Map<string, JsonSchema>();
  private readonly names = new Map<object, Partial<Record<SchemaUse, string>>>();

  constructor(private readonly plan: Plan) {}

  /** A reference to the schema of a class. A new document is of the class itself, and any other may be of one that extends it. */
  of({ bound, title }: Listing, use: SchemaUse): JsonSchema {
    return this.component(bound, title, use, () => {
      const family = use === 'new' ? [bound] : this.plan.familyOf(bound);
      const schema = this.object(
        bound.shape,
        family.map(({ shape }) => shape),
        use,
      );
      for (const { template } of family) placeKeys(schema, template, use);
      if (!schemaAt(schema, ['_id']) && (this.plan.settings.lossless || bound.isInferred)) place(schema, ['_id'], {});

      // The address of a document states its keys, and a new one is given an ObjectId.
      const required = new Set(schema.required);
      for (const { path, type = 'ObjectId' } of bound.template.storedKeys) {
        if (use === 'new' && (path[0] !== '_id' || type !== 'ObjectId')) required.add(path[0]);
        else if (use !== 'shown') required.delete(path[0]);
      }
      const description = commentOn(bound.definition);
      return { description, ...schema, required: required.size > 0 ? [...required] : undefined };
    });
  }

  private component(owner: object, title: string, use: SchemaUse, make: () => JsonSchema): JsonSchema {
    const names = getOrAdd(this.names, owner, () => ({}));
    if (names[use] === undefined) {
      let name = title.replace(/[^\w-]/g, '_') + (use === 'shown' ? '' : `.${use}`);
      while (this.components.has(name)) name += '_';
      // The name is taken first, since the schema may refer to itself.
      this.components.set((names[use] = name), {});
      this.components.set(name, make());
    }
    return { $ref: `#/components/schemas/${names[use]}` };
  }

  /** An object with the fields of any of `kinds`. Only what `base` requires is in every one. */
  private object(base: Shape, kinds: readonly Shape[], use: SchemaUse): JsonSchema {
    const schema = emptyObject();
    const add = (shape: Shape, isCommon: boolean): void => {
      if (shape.isOpen) delete schema.additionalProperties;
      for (const field of shape.declared) {
        const path = storedPath(field);
        if (path?.length === 0) for (const inner of [field.inner(), ...field.inner().variants]) add(inner, false);
        else if (path) {
          const isRequired =
            isCommon &&
            use !== 'patch' &&
            field.definition?.rules.required === true &&
            !(use === 'new' && field.definition.default);
          place(schema, path, this.field(field, use, isRequired));
          // A link to a document that is not published is left out.
          if (isRequired && (use !== 'shown' || !(field.definition && mayBeWithheld(field.definition))))
            schema.required = [...new Set([...(schema.required ?? []), path[0]])];
        }
      }
    };
    for (const shape of kinds) add(shape, shape === base);
    return schema;
  }

  private field(field: Field, use: SchemaUse, isRequired: boolean): JsonSchema {
    const { definition } = field;
    let schema = this.item(field, use);
    if (isStoredMap(field))
      schema = {
        type: 'object',
        additionalProperties: eitherOf([schema, { type: 'array', items: schema }, { type: 'null' }]),
      };
    else if (!definition) schema = eitherOf([schema, { type: 'array', items: schema }]);
    else for (let level = 0; level < definition.depth; level++) schema = { type: 'array', items: schema };

    const link = linkOf(definition);
    const words = [
      commentOn(definition),
      link &&
        `Refers to ${link.targets.map(({ className }) => className).join(' or ')}, by ${link.foreignField ?? 'its key'}.`,
      ...rulesInWords(storedType(field), storedRules(definition)),
    ];
    const description = words.filter(Boolean).join(' ') || undefined;
    return { ...(isRequired ? schema : eitherOf([schema, { type: 'null' }])), description };
  }

  private item(field: Field, use: SchemaUse): JsonSchema {
    const { definition } = field;
    if (definition?.type !== 'Object' || linkOf(definition))
      return valueSchema(storedType(field), storedRules(definition), use !== 'shown');
    const inner = field.inner();
    const make = (): JsonSchema => {
      const schema = this.object(inner, [inner, ...inner.variants], use);
      for (const { template } of definition.object ? kindsOf(definition.object) : []) placeKeys(schema, template, use);
      return schema;
    };
    const name = definition.typeName ?? definition.repeats;
    return name === undefined ? make() : this.component(inner, name, use, make);
  }
}

/** The keys of an object's IRI are shown, whether or not they are published fields. */
function placeKeys(object: JsonSchema, template: Template | undefined, use: SchemaUse): void {
  for (const { up, path, type } of template?.storedKeys ?? [])
    if (up === 0 && !schemaAt(object, path)) place(object, path, valueSchema(type, {}, use !== 'shown'));
}

/** A key may be any text, such as `__proto__`. */
function emptyObject(): JsonSchema {
  return { type: 'object', properties: Object.create(null), additionalProperties: false };
}

function schemaAt(object: JsonSchema, path: readonly string[]): JsonSchema | undefined {
  return path.reduce<JsonSchema | undefined>((schema, key) => schema && objectIn(schema)?.properties![key], object);
}

function objectIn(schema: JsonSchema): JsonSchema | undefined {
  return [schema, ...((schema.anyOf as JsonSchema[]) ?? [])].find(
    ({ properties }) => properties && Object.getPrototypeOf(properties) === null,
  );
}

/** Several fields may show one stored value, or parts of one object. */
function place({ properties }: JsonSchema, [key, ...rest]: readonly string[], schema: JsonSchema): void {
  const old = properties![key];
  const [oldObject, newObject] = [old && objectIn(old), rest.length > 0 ? emptyObject() : objectIn(schema)];
  if (rest.length > 0) place(newObject!, rest, schema);
  if (oldObject && newObject) {
    for (const [name, inner] of Object.entries(newObject.properties!)) place(oldObject, [name], inner);
    if (!('additionalProperties' in newObject)) delete oldObject.additionalProperties;
  } else properties![key] = eitherOf([...(old ? [old] : []), rest.length > 0 ? newObject! : schema]);
}
