/** Whether the `model` option names a JavaScript module, which is run rather than read. */
export function isModuleFile(model: unknown): boolean {
  return typeof model === 'string' && /\.[cm]?js$/i.test(model);
}
