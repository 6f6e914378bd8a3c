import type { TemplateModel } from './model.js';

/** Stored checkpoints hash a template of one key in this form. */
export function firstSpelling(stated: unknown): unknown {
  const template = stated as TemplateModel | undefined;
  if (template?.keys?.length !== 1) return template;
  return { prefix: template.texts[0], key: template.keys[0], suffix: template.texts[1] };
}
